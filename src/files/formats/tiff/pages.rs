//! Finds a file's pages among its directories. Overviews, masks and thumbnails are no pages.

use std::collections::HashSet;

use super::chunks::File;
use super::storage::photometric::{MOSAIC, RAW};
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::{Directory, tag};

pub(crate) const RAW_UNSUPPORTED: &str = "it is a camera's raw file, which must be developed first";
pub(super) const MAX_PAGES: usize = 1 << 20;
/// More overviews than this of one page are not looked at.
const MAX_OVERVIEWS: usize = 64;

/// The bits of the subfile type.
pub(super) const REDUCED: u64 = 1;
pub(super) const MASK: u64 = 4;

/// The offsets of a page's directories.
#[derive(Default)]
pub(super) struct TiffPage {
    pub at: u64,
    pub mask: Option<u64>,
    pub overviews: Vec<u64>,
}

/// Also says whether their list broke off. `first` is the first directory.
pub(super) fn find(file: &mut File, first: &Directory) -> Result<(Vec<TiffPage>, bool)> {
    if first.fields.contains_key(&tag::DNG_VERSION) || file.bytes(8, 3).is_ok_and(|magic| magic == b"CR\x02") {
        fail!(Unsupported: "{RAW_UNSUPPORTED}");
    }
    // An Aperio slide does not mark its levels, its thumbnail or its label.
    let is_slide = first.text(tag::DESCRIPTION).is_some_and(|text| text.starts_with("Aperio"));
    let (mut pages, mut seen, mut next) = (Vec::<TiffPage>::new(), HashSet::new(), file.first_directory);
    while next != 0 && seen.insert(next) {
        let Some(directory) = file.outline(next).ok().filter(|it| it.fields.contains_key(&tag::WIDTH)) else { break };
        if seen.len() > MAX_PAGES {
            fail!(Unsupported: "its pages pass the limit of {MAX_PAGES}");
        }
        let children = directory.numbers(tag::SUB_DIRECTORIES).into_iter().take(MAX_OVERVIEWS);
        let children = Vec::from_iter(children.filter_map(|at| Some((at, file.outline(at).ok()?))));
        let (own, is_reduced) = ((next, directory.clone()), kind(&directory) == REDUCED);
        for (at, directory) in [own].into_iter().chain(children) {
            if matches!(directory.number(tag::PHOTOMETRIC), Some(MOSAIC | RAW)) {
                fail!(Unsupported: "{RAW_UNSUPPORTED}");
            }
            match (kind(&directory), pages.last_mut()) {
                (0 | REDUCED, Some(page)) if is_slide || kind(&directory) == REDUCED => {
                    page.overviews.extend((page.overviews.len() < MAX_OVERVIEWS).then_some(at));
                }
                // Below a page lie only other forms of it, but below a thumbnail may lie the page itself.
                (0, _) if at == next || is_reduced => pages.push(TiffPage { at, ..TiffPage::default() }),
                (MASK, Some(page)) => drop(page.mask.get_or_insert(at)),
                _ => {}
            }
        }
        next = directory.next;
    }
    if pages.is_empty() {
        pages.push(TiffPage { at: file.first_directory, ..TiffPage::default() });
    }
    Ok((pages, next != 0))
}

fn kind(directory: &Directory) -> u64 {
    let is_old_thumbnail = directory.number(tag::OLD_SUBFILE_TYPE) == Some(2);
    directory.number(tag::SUBFILE_TYPE).unwrap_or(is_old_thumbnail.into()) & (REDUCED | MASK)
}
