//! The command's own check of each adapter. Tests start in the order of their names, and this one takes longest.

use crate::support::*;

#[test]
fn the_adapters_test_gives_a_row_for_each() {
    let table = Folder::new().succeed("adapters --test").0;
    for api in ["| vulkan |", "| gl |"] {
        assert!(table.lines().any(|row| row.contains(api) && row.contains("| 300 of 300 |")), "{table}");
    }
}
