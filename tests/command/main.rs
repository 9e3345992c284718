//! The built command from outside, on files that the tests make themselves.
#![cfg(all(feature = "cli", unix))]

mod damage;
mod docs;
mod reading;
mod safety;
mod samples;
mod shards;
mod streaming;
mod support;
mod thumbnails;
mod usage;
mod writing;
