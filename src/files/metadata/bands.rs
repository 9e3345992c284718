//! GDAL's metadata: each band's description, unit, scale and offset, and whatever else was noted.

use super::change::Change;
use super::xml::rewrite;
use crate::files::error::Result;

#[derive(Clone)]
pub(crate) struct Bands(pub String);

impl Bands {
    /// Leaves out the statistics, and what describes the file's own storage.
    pub fn parse(xml: &str) -> Result<Self> {
        let kept = rewrite(xml, |item| {
            let is_storage = item.get("domain").is_some_and(|it| matches!(&*it, "IMAGE_STRUCTURE" | "TILING_SCHEME"));
            !is_storage && !item.get("name").is_some_and(|name| name.starts_with("STATISTICS_"))
        });
        kept.map(Self)
    }

    /// A physical value is the sample times the scale, plus the offset. It stays so where samples get another range.
    pub fn changed(self, change: &Change<'_>) -> Self {
        let rescaled = rewrite(&self.0, |item| {
            let scale = item.text().and_then(|text| text.parse::<f64>().ok());
            if let Some(scale) = scale.filter(|_| change.gain() != 1.0 && item.get("role").as_deref() == Some("scale"))
            {
                item.set_text(scale / change.gain());
            }
            true
        });
        rescaled.map_or(self, Self)
    }
}
