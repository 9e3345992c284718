"""Checks the dependencies' licences, and that LICENSE-THIRD-PARTY has their notices. `--write` renews that file."""

import json
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

Package = dict[str, Any]

ROOT = Path(__file__).parents[1]
NOTICES = ROOT / "LICENSE-THIRD-PARTY"
# None of these asks more of a user than to pass on a notice.
ALLOWED = {
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "CC0-1.0",
    "ISC",
    "MIT",
    "NCSA",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
}
TARGETS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "wasm32-unknown-unknown",
]
NOTICE_NAME = re.compile(r"((un)?licen[cs]e|copying|copyright|notice|patents)(?!.*\.rs$)", re.IGNORECASE)
# Zstandard offers the GPL beside its BSD licence, which we take.
NOT_TAKEN = {("zstd-sys", "zstd/COPYING")}
# Scores of crates repeat these terms, and the advice on how to apply them.
APACHE_TERMS = re.compile(
    r"Apache License\s+Version 2\.0, January 2004.*?END OF TERMS AND CONDITIONS(\s*APPENDIX:.*?party archives\.)?",
    re.DOTALL,
)
HEADER = """\
These are the notices of the crates that a build of wgpu-resample may contain, with any of its features and on any
platform, and of the C libraries that those crates bundle. A build also contains Rust's standard library, which is
under MIT OR Apache-2.0. Pass this file on with a binary, together with LICENSE-APACHE and LICENSE-MIT.

This software is based in part on the work of the Independent JPEG Group.

`python3 .ci/licences.py --write` makes this file from Cargo.lock.
"""


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked", "--all-features"], cwd=ROOT, text=True)


def is_allowed(expression: str) -> bool:
    """Whether an SPDX expression can be met with allowed licences alone. Old crates write `/` for OR."""
    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], "MIT" if is_allowed(group[1]) else "unusable")
    choices = re.split(r" OR |/", expression)
    return any(all(name.strip() in ALLOWED for name in choice.split(" AND ")) for choice in choices)


def linked(packages: list[Package]) -> list[Package]:
    """Those whose code can end up in a binary."""
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", *targets, "--edges=normal,no-proc-macro", "--prefix=none")
    names = {tuple(line.split()[:2]) for line in tree.splitlines()}
    return [it for it in packages if (it["name"], f"v{it['version']}") in names]


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return path.read_text(encoding="cp1252")


def bundled_notices(package: Package) -> list[str]:
    folder, texts = Path(package["manifest_path"]).parent, []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if not path.is_file() or not NOTICE_NAME.match(path.name) or (package["name"], name) in NOT_TAKEN:
            continue
        text = read_text(path)
        if re.match(r"\s*GNU [A-Z ]*GENERAL PUBLIC LICENSE", text):
            sys.exit(f"{package['name']} bundles a GNU licence in {name}. Find out what it covers.")
        text = APACHE_TERMS.sub("[The terms of the Apache License 2.0, as in LICENSE-APACHE.]", text)
        texts.append("\n".join(line.rstrip() for line in text.strip().splitlines()))
    return texts


def notices(package: Package, packages: list[Package]) -> list[str]:
    """A crate that was published without its notice takes that of its repository, or else names its authors."""
    origin = (package["repository"], package["license"])
    siblings = [it for it in packages if package["repository"] and (it["repository"], it["license"]) == origin]
    for candidate in [package, *siblings]:
        if texts := bundled_notices(candidate):
            return texts
    for licence, file in [("Apache-2.0", "LICENSE-APACHE"), ("MIT", "LICENSE-MIT")]:
        if licence in package["license"] and " AND " not in package["license"]:
            authors = ", ".join(re.sub(r" <.*>", "", it) for it in package["authors"]) or "its authors"
            return [f"Copyright {authors}.\n\n[The terms of the {licence} licence, as in {file}.]"]
    sys.exit(f"{package['name']} has no notice, and we lack the text of {package['license']}.")


def notices_file(packages: list[Package]) -> str:
    # By their words, since the same notice comes in many layouts.
    texts: dict[str, str] = {}
    owners: dict[str, set[str]] = defaultdict(set)
    for package in packages:
        for text in notices(package, packages):
            words = " ".join(text.split())
            texts.setdefault(words, text)
            owners[words].add(package["name"])
    listed = sorted({f"{it['name']}: {it['license']}\n" for it in packages})
    sections = [f"{HEADER}\n{''.join(listed)}"]
    for words, text in texts.items():
        heading = textwrap.fill(f"For {', '.join(sorted(owners[words]))}:", 120, break_on_hyphens=False)
        sections.append(f"{'=' * 120}\n{heading}\n\n{text}\n")
    return "\n".join(sections)


def main() -> None:
    packages = [it for it in json.loads(cargo("metadata", "--format-version=1"))["packages"] if it["source"]]
    packages.sort(key=lambda it: (it["name"], it["version"]))
    unusable = [f"{it['name']} ({it['license']})" for it in packages if not is_allowed(it["license"] or "")]
    if unusable:
        sys.exit(f"We cannot use the licence of {', '.join(unusable)}.")
    text = notices_file(linked(packages))
    if sys.argv[1:] == ["--write"]:
        NOTICES.write_text(text, encoding="utf-8")
    elif NOTICES.read_text(encoding="utf-8") != text:
        sys.exit(f"{NOTICES.name} is out of date. Run `python3 .ci/licences.py --write`.")


if __name__ == "__main__":
    main()
