//! OME-TIFF: the XML that gives a microscope's planes their axes, channels and micrometres.

use super::change::{Affine, Change};
use super::form::Number;
use super::preview::{PREVIEWS, holds_picture};
use super::xml::{Element, rewrite};
use crate::plan::Geometry;

#[derive(Clone)]
pub(crate) struct Ome(pub String);

impl Ome {
    pub fn recognise(description: &str) -> Option<Self> {
        (description.starts_with('<') && description.contains("<OME") && description.trim_end().ends_with("OME>"))
            .then(|| Self(description.into()))
    }

    pub fn changed(self, change: &Change<'_>, lost: &mut Vec<&'static str>) -> Option<Self> {
        let (mut own_id, mut first_type) = (None, None);
        let (mut is_whole, mut has_regions, mut has_lost_size) = (change.has_all_pages, false, false);
        let edited = rewrite(&self.0, |element| {
            match &*element.name.local {
                "OME" => {
                    own_id = element.get("UUID").map(String::from);
                    element.remove(|name, _| name.local == "UUID");
                }
                // Without it a plane is in this file, whatever that is called.
                "UUID" => {
                    is_whole &= element.text().as_deref() == own_id.as_deref();
                    return false;
                }
                "BinaryOnly" => is_whole = false,
                "ROI" | "ROIRef" => {
                    has_regions = true;
                    return false;
                }
                "Pixels" => {
                    let own_type = element.get("Type").map(String::from);
                    if change.forms[0] != change.forms[1] && *first_type.get_or_insert(own_type.clone()) == own_type {
                        retype(element, change);
                    }
                    element.set("BigEndian", false);
                    element.set("Interleaved", true);
                    is_whole &= resize(element, change, &mut has_lost_size).is_some();
                }
                _ if element.text().is_some_and(|text| holds_picture(text.as_bytes())) => {
                    lost.push(PREVIEWS);
                    return false;
                }
                _ => {}
            }
            true
        });
        let kept = edited.ok().filter(|_| is_whole).map(Self);
        lost.extend(kept.is_none().then_some("OME description (it is damaged, or names planes that are not here)"));
        lost.extend((kept.is_some() && has_regions).then_some("OME regions of interest"));
        lost.extend((kept.is_some() && has_lost_size).then_some("OME pixel size"));
        kept
    }
}

/// Each image of the file has a size of its own.
fn resize(pixels: &mut Element, change: &Change<'_>, has_lost_size: &mut bool) -> Option<()> {
    let geometry = Geometry::new(change.request, [pixels.number("SizeX")?, pixels.number("SizeY")?]).ok()?;
    let (size, matrix) = (geometry.region.size(), Affine::to_source(&geometry));
    pixels.set("SizeX", size[0]);
    pixels.set("SizeY", size[1]);
    let lengths = ["PhysicalSizeX", "PhysicalSizeY"].map(|name| pixels.number::<f64>(name));
    let Some(any) = lengths[0].or(lengths[1]) else { return Some(()) };
    let has_one_unit = pixels.get("PhysicalSizeXUnit") == pixels.get("PhysicalSizeYUnit");
    match matrix.filter(|matrix| has_one_unit || matrix.0[0][1] == 0.0 && matrix.0[1][0] == 0.0) {
        Some(matrix) => {
            let [x, y] = matrix.steps(lengths.map(|length| length.unwrap_or(any)));
            pixels.set("PhysicalSizeX", x);
            pixels.set("PhysicalSizeY", y);
        }
        None => {
            *has_lost_size = true;
            pixels.remove(|name, _| name.local.starts_with("PhysicalSizeX") || name.local.starts_with("PhysicalSizeY"));
        }
    }
    Some(())
}

fn retype(pixels: &mut Element, change: &Change<'_>) {
    let form = &change.forms[1];
    pixels.remove(|name, _| name.local == "SignificantBits");
    pixels.set(
        "Type",
        match (form.number, 8 * form.bytes()) {
            (Number::Float, 64) => "double".into(),
            (Number::Float, _) => "float".into(),
            (Number::Signed, bits) => format!("int{bits}"),
            (Number::Unsigned, bits) => format!("uint{bits}"),
        },
    );
}
