//! Opens a page, or one of its overviews, with its mask.

use std::sync::{Arc, Mutex};

use super::chunks::File;
use super::colours::Colours;
use super::describe::{alpha, damage, describe};
use super::lab;
use super::pages::{self, MAX_PAGES, TiffPage};
use super::source::Tiles;
use super::storage::{Storage, compression, photometric};
use crate::files::decode::{Body, OpenedFile, Picture, Reading, SequenceKind, Streamed};
use crate::files::error::{Result, fail};
use crate::files::formats::jpeg::largest_divisor;
use crate::files::metadata::ifd::{Directory, Field, IfdReader, tag};
use crate::files::metadata::{Form, ImageJ, Metadata, NoData, OVERVIEWS};
use crate::plan::Reduction;
use crate::sync::lock;

struct Document {
    opened: OpenedFile,
    file: Arc<Mutex<File>>,
    pages: Vec<TiffPage>,
    /// The first directory and its damaged fields. All planes of a long stack share it.
    first: (Directory, Vec<u16>),
    imagej: Option<ImageJ>,
    is_broken: bool,
}

pub(crate) fn read(opened: &OpenedFile) -> Result<Picture> {
    let mut file = IfdReader::new(opened.stream())?;
    let mut damaged = Vec::new();
    let first = file.directory(file.first_directory, &mut damaged)?;
    let ((pages, is_broken), imagej) = (pages::find(&mut file, &first)?, ImageJ::from_tiff(&first));
    // Past 4 GB, ImageJ writes one directory, with all planes in a row behind it.
    let is_plain = first.number(tag::COMPRESSION).unwrap_or(compression::NONE) == compression::NONE;
    let planes = imagej.as_ref().and_then(ImageJ::planes).filter(|_| pages.len() == 1 && is_plain);
    let count = planes.unwrap_or(pages.len()).max(1);
    if count > MAX_PAGES {
        fail!(Unsupported: "its {count} pages pass the limit of {MAX_PAGES}");
    }
    let document = Document {
        opened: opened.clone(),
        file: Arc::new(file.into()),
        pages,
        first: (first, damaged),
        imagej,
        is_broken: is_broken && planes.is_none(),
    };
    opened.one_of(count, SequenceKind::Pages, move |index, reading| document.page(index, reading))
}

impl Document {
    fn page(&self, index: usize, reading: Reading) -> Result<Picture> {
        let page = self.pages.get(index).unwrap_or(&self.pages[0]);
        let (mut directory, damaged) = self.directory(page)?;
        // The others only describe the picture, and programs often copy a pointer without what it points to.
        if let Some(tag) = damaged.iter().find(|tag| tag::FOR_PIXELS.contains(tag)) {
            fail!("it is damaged or cut short: its field {tag} cannot be read");
        }
        let own = directory.text(tag::NO_DATA).map(|text| NoData { text, is_nan: false });
        let no_data = self.opened.no_data.map(NoData::of).or(own.clone());
        if index >= self.pages.len() {
            let storage = self.storage(&directory, None, reading)?.0;
            let step = (storage.row_bytes() as u64 * u64::from(storage.size[1])).saturating_mul(index as u64);
            let offsets = Vec::from_iter(storage.places.iter().map(|(at, _)| at.saturating_add(step)));
            directory.fields.insert(tag::STRIP_OFFSETS, Field::longs(&offsets));
        }
        let whole = self.storage(&directory, no_data.as_ref(), reading)?;
        let (size, mask) =
            (whole.0.size, page.mask.and_then(|at| self.mask(at, whole.0.size).transpose()).transpose()?);
        let [own_bits, given_bits] = [&own, &no_data].map(|it| it.as_ref().and_then(|it| it.bits(&whole.0.form())));
        // An overview was made with the file's own no-data value, and has blended any other into its neighbours.
        let may_reduce = mask.is_none() && own_bits == given_bits;
        let overview = may_reduce.then(|| self.overview(page, &whole, no_data.as_ref(), reading)).flatten();
        let (mut storage, mut colours) = overview.unwrap_or(whole);
        if let (Colours::Doubles(doubles), Some(at)) = (&mut colours, page.mask) {
            doubles.mask = self.mask(at, size)?;
        }

        let has_inks = storage.photometric == photometric::INKS && reading == Reading::Stored;
        let alpha = match colours {
            Colours::Words => None,
            _ => alpha(&storage, colours.format(&storage).0, has_inks),
        };
        let mut ratios = [0, 1].map(|axis| [storage.size[axis], size[axis]]);
        // A reduced decode would blend missing or transparent samples into the others.
        if mask.is_none()
            && no_data.is_none()
            && alpha.is_none()
            && let Some(reduced) = self.reduced(&storage, &colours, size, directory.orientation())
        {
            ratios.iter_mut().for_each(|[_, whole]| *whole *= reduced.divisor);
            storage = reduced;
        }
        let reduction = (storage.size != size).then_some(Reduction { whole: size, ratios, is_mirrored: [false; 2] });
        let mut warnings = Vec::from_iter(conversion_warning(&storage, &colours));
        if let Some(NoData { text, .. }) = own.as_ref().filter(|_| own_bits != given_bits) {
            warnings.push(format!("its own no-data value is replaced, so samples of {text} count as valid"));
        }
        warnings.extend(damage(&damaged));
        if self.is_broken {
            warnings.push(format!("its list of pages breaks off after {}, so more may be missing", self.pages.len()));
        }
        let mut metadata = Metadata {
            form: colours.form(&storage),
            no_data: no_data.map(|it| if self.opened.skips_pixels { it } else { storage.as_decoded(it) }),
            imagej: self
                .imagej
                .as_ref()
                .map(|it| if index == self.opened.page { it.clone() } else { it.without_blocks() }),
            ..describe(&directory, &storage, reading)
        };
        if !page.overviews.is_empty() && self.opened.thumbnails.is_empty() {
            metadata.uncarried.push(OVERVIEWS);
        }
        let is_lossy = storage.compression == compression::JPEG;
        let mut picture = self.pixels(storage, colours)?;
        picture.format.alpha = alpha;
        if self.opened.skips_pixels {
            picture.overviews = page.overviews.iter().filter_map(|&at| self.overview_size(at, size)).collect();
        }
        warnings.append(&mut picture.warnings);
        Ok(Picture { reduction, warnings, mask, metadata, orientation: directory.orientation(), is_lossy, ..picture })
    }

    /// With the tags of the fields that could not be read.
    fn directory(&self, page: &TiffPage) -> Result<(Directory, Vec<u16>)> {
        let (mut file, mut damaged) = (lock(&self.file), Vec::new());
        if page.at == file.first_directory {
            return Ok(self.first.clone());
        }
        Ok((file.directory(page.at, &mut damaged)?, damaged))
    }

    fn storage(&self, directory: &Directory, no_data: Option<&NoData>, reading: Reading) -> Result<(Storage, Colours)> {
        let file = lock(&self.file);
        let storage = Storage::new(directory, file.is_big_endian, no_data, &self.opened)?;
        let colours = Colours::new(&storage, reading)?;
        storage.check_places(&file)?;
        Ok((storage, colours))
    }

    fn pixels(&self, storage: Storage, colours: Colours) -> Result<Picture> {
        let (channels, sample) = colours.format(&storage);
        let (layout, is_large) = self.opened.layout(storage.size.map(u64::from), channels, sample)?;
        if self.opened.skips_pixels {
            return Picture::undecoded(storage.size, channels, sample);
        }
        let has_doubles = matches!(colours, Colours::Doubles(_));
        let tiles = Tiles::new(storage, colours, self.file.clone(), layout, self.opened.threads.clone());
        let held = tiles.only_tile().or_else(|| (!is_large).then(|| self.opened.held.hold(&tiles)));
        Ok(match held {
            None => Picture::streamed(tiles),
            // The error waits until floats are read, since `nearest` can copy doubles that are out of their range.
            Some(Err(_)) if has_doubles => Picture::streamed(tiles),
            Some(pixels) => Picture { warnings: tiles.finish()?, ..Picture::new(pixels?) },
        })
    }

    /// `None` if the directory is not a mask for each pixel.
    fn mask(&self, at: u64, size: [u32; 2]) -> Result<Option<Body>> {
        let mut directory = lock(&self.file).directory(at, &mut Vec::new())?;
        directory.fields.insert(tag::PHOTOMETRIC, Field::shorts(&[photometric::BLACK_IS_ZERO as u16]));
        let (storage, colours) = self.storage(&directory, None, Reading::Usual)?;
        let fits =
            storage.size == size && storage.channels == 1 && storage.bits <= 8 && !storage.form().is_measurement();
        fits.then(|| self.pixels(storage, colours).map(|picture| picture.body)).transpose()
    }

    fn overview_size(&self, at: u64, whole: [u32; 2]) -> Option<[u32; 2]> {
        let directory = lock(&self.file).outline(at).ok()?;
        let side = |tag| u32::try_from(directory.number(tag)?).ok();
        Some([side(tag::WIDTH)?, side(tag::HEIGHT)?]).filter(|&size| has_same_aspect(whole, size))
    }

    /// JPEG chunks at the smallest size that will do for a thumbnail. `storage` is the page of size `whole`, or an overview.
    fn reduced(&self, storage: &Storage, colours: &Colours, whole: [u32; 2], orientation: u16) -> Option<Storage> {
        let most = self.opened.most_reduction(whole, orientation);
        let divisor =
            largest_divisor([0, 1].map(|axis| most[axis] * f64::from(storage.size[axis]) / f64::from(whole[axis])));
        let is_plain = matches!(colours, Colours::Direct) && storage.form() == Form::unsigned(8);
        let fits = whole.iter().all(|side| side.checked_mul(divisor).is_some());
        if divisor > 1 && is_plain && fits && storage.has_reducible_chunks(&self.file) {
            storage.reduced(divisor)
        } else {
            None
        }
    }

    /// The smallest that will do for a thumbnail.
    fn overview(
        &self,
        page: &TiffPage,
        (whole, colours): &(Storage, Colours),
        no_data: Option<&NoData>,
        reading: Reading,
    ) -> Option<(Storage, Colours)> {
        let most = self.opened.most_reduction(whole.size, whole.directory.orientation());
        let will_do = |size: [u32; 2]| {
            let factors = [0, 1].map(|axis| f64::from(whole.size[axis]) / f64::from(size[axis]));
            has_same_aspect(whole.size, size) && (0..2).all(|axis| (1.0..=most[axis]).contains(&factors[axis]))
        };
        let open = |&at: &u64| {
            let directory = lock(&self.file).directory(at, &mut Vec::new()).ok()?;
            self.storage(&directory, no_data, reading).ok()
        };
        // A palette's missing pixels are found in its indices, which only the whole page has for certain.
        let may_reduce = most[0] > 1.0 && !(no_data.is_some() && whole.photometric == photometric::PALETTE);
        let usable = page.overviews.iter().filter(|_| may_reduce).filter_map(open);
        usable
            .filter(|(own, its)| its.format(own) == colours.format(whole) && will_do(own.size))
            .min_by_key(|(own, _)| own.size)
    }
}

/// A label or a slide's thumbnail is marked as reduced too, but has another aspect.
fn has_same_aspect(whole: [u32; 2], reduced: [u32; 2]) -> bool {
    let ([whole_width, whole_height], [width, height]) = (whole.map(f64::from), reduced.map(f64::from));
    (whole_height / (whole_width / width) - height).abs() <= 1.0 + height / width
}

fn conversion_warning(storage: &Storage, colours: &Colours) -> Option<String> {
    match colours {
        Colours::Inks(press) => Some(press.warning()),
        Colours::Lab => Some(lab::WARNING.into()),
        _ if storage.photometric == photometric::WHITE_IS_ZERO && storage.form().is_measurement() => {
            Some("its values are kept, but not its note that zero is shown as white".into())
        }
        _ => None,
    }
}
