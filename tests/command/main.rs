//! The built command from outside, on files that the tests make themselves.
#![cfg(all(feature = "cli", unix))]

mod adapters;
mod animations;
mod damage;
mod deep_zoom;
mod docs;
mod growth;
mod heif;
mod info;
mod meaning;
mod modern;
mod photos;
mod previews;
mod pyramids;
mod reading;
mod renders;
mod safety;
mod samples;
mod science;
mod sets;
mod shards;
mod sizes;
mod streaming;
mod support;
mod thumbnails;
mod tiff_colours;
mod upscales;
mod usage;
mod writing;
