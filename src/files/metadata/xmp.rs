//! XMP packets, without what resampling makes untrue.

use super::preview::{PREVIEWS, holds_picture};
use super::xml::{Name, rewrite};
use crate::files::error::Result;

/// Each of these describes a gain map, a depth map, a video or a further part that lay beside the picture.
const STALE_NAMESPACES: [&str; 7] = [
    "http://ns.adobe.com/hdr-gain-map/1.0/",
    "http://ns.apple.com/HDRGainMap/1.0/",
    "http://ns.google.com/photos/1.0/container/",
    "http://ns.google.com/photos/1.0/container/item/",
    "http://ns.google.com/photos/1.0/depthmap/",
    "http://ns.google.com/photos/1.0/image/",
    "http://ns.adobe.com/xmp/note/",
];

#[derive(Clone)]
pub(crate) struct Xmp(pub String);

impl Xmp {
    /// `lost` is told what is left out, unless that was only stale.
    pub fn parse(packet: &[u8], lost: &mut Vec<&'static str>) -> Option<Self> {
        let Ok(current) = without_stale_properties(packet) else {
            lost.push("damaged XMP");
            return None;
        };
        if !holds_picture(current.as_bytes()) {
            return Some(Self(current));
        }
        let kept = rewrite(&current, |element| {
            element.remove(|_, value| holds_picture(value.as_bytes()));
            !element.text().is_some_and(|text| holds_picture(text.as_bytes()))
        });
        // A picture may also lie in a comment or a CDATA section.
        let kept = kept.ok().filter(|kept| !holds_picture(kept.as_bytes()));
        lost.push(if kept.is_some() { PREVIEWS } else { "XMP (it holds a picture)" });
        kept.map(Self)
    }
}

fn without_stale_properties(packet: &[u8]) -> Result<String> {
    rewrite(str::from_utf8(packet)?.trim_end_matches('\0'), |element| {
        element.remove(|name, value| is_stale(name) || STALE_NAMESPACES.contains(&value));
        !is_stale(&element.name)
    })
}

fn is_stale(Name { namespace, local, .. }: &Name) -> bool {
    let starts: &[&str] = match &**namespace {
        // Every format that holds XMP has a place of its own for the resolution.
        "http://ns.adobe.com/tiff/1.0/" => {
            &["Orientation", "ImageWidth", "ImageLength", "ImageHeight", "XResolution", "YResolution", "ResolutionUnit"]
        }
        "http://ns.adobe.com/exif/1.0/" => &["PixelXDimension", "PixelYDimension"],
        "http://ns.adobe.com/xap/1.0/" => &["Thumbnails"],
        "http://ns.google.com/photos/1.0/camera/" => &["MotionPhoto", "MicroVideo"],
        other => return STALE_NAMESPACES.contains(&other),
    };
    starts.iter().any(|start| local.starts_with(start))
}
