import pytest

from licences import is_allowed, notices


@pytest.mark.parametrize("expression", ["MIT", "MIT/Apache-2.0", "GPL-2.0 OR MIT", "(GPL-3.0 OR MIT) AND Zlib"])
def test_a_permissive_choice_is_allowed(expression):
    assert is_allowed(expression)


@pytest.mark.parametrize("expression", ["", "AGPL-3.0", "MIT AND GPL-2.0", "(MIT OR Zlib) AND (GPL-2.0 OR SSPL-1.0)"])
def test_anything_else_is_not(expression):
    assert not is_allowed(expression)


def test_bundled_code_has_its_notice_or_stops_the_check(tmp_path):
    crate = {"name": "it", "manifest_path": tmp_path / "Cargo.toml", "repository": None, "license": "BSD-3-Clause"}
    with pytest.raises(SystemExit, match="no notice"):
        notices(crate, [])
    (tmp_path / "vendor").mkdir()
    (tmp_path / "vendor/COPYING").write_text("Copyright of the C library.\n")
    assert notices(crate, []) == ["Copyright of the C library."]
    (tmp_path / "vendor/COPYING").write_text("   GNU AFFERO GENERAL PUBLIC LICENSE")
    with pytest.raises(SystemExit, match="GNU licence in vendor/COPYING"):
        notices(crate, [])
