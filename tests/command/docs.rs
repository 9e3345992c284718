//! Runs the `resample` commands that the manual shows. Its Rust runs as doctests.

use std::path::Path;

use crate::support::*;

#[test]
fn the_manuals_commands_work() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), Folder::new());
    folder.write("photo.png", &std::fs::read(root.join("docs/images/sample.png")).unwrap());
    folder.succeed("resize photo.png -o photo.jpg --scale 1");
    let positions: Vec<_> = (0..32u8).flat_map(|position| f32::from(position).to_be_bytes()).collect();
    folder.write(
        "lens.tif",
        &crate::samples::tiff([4, 4], &[(258, &[32]), (262, &[1]), (277, &[2]), (339, &[3])], &[&positions]),
    );
    folder.write("scene.tif", &crate::science::map(1, false));
    folder.write("stack.tif", &crate::science::stack("ImageJ=1.54\n"));
    folder.write("render.exr", &crate::renders::render());
    folder.write("dance.gif", &crate::animations::gif());
    std::fs::create_dir_all(folder.path("photos/more")).unwrap();
    folder.write("photos/more/one.jpg", &folder.read("photo.jpg"));
    let pages =
        root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).chain([root.join("README.md")]);
    let mut commands = 0;
    for page in pages.filter(|path| path.extension().is_some_and(|it| it == "md")) {
        let markdown = std::fs::read_to_string(&page).unwrap();
        let scripts = markdown.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
        for line in
            scripts.flat_map(str::lines).filter(|line| line.starts_with("resample ") || line.contains(" resample "))
        {
            let output = folder.shell(line);
            assert!(output.status.success(), "{}: {line}: {}", page.display(), text(&output.stderr));
            commands += 1;
        }
        for link in markdown.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            assert!(link.starts_with("http") || leads_somewhere(&page, link), "{}: {link}", page.display());
        }
    }
    assert!(commands > 20);
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let Some((file, anchor)) = link.split_once('#') else { return page.with_file_name(link).exists() };
    let markdown = std::fs::read_to_string(page.with_file_name(file)).unwrap_or_default();
    let mut headings = markdown.lines().filter_map(|line| line.strip_prefix("## "));
    headings.any(|heading| heading.to_lowercase().replace(['`', ',', '\''], "").replace(' ', "-") == anchor)
}
