//! The built command from outside, on files that the tests make themselves.
#![cfg(all(feature = "cli", unix))]

mod damage;
mod docs;
mod reading;
mod safety;
mod samples;
mod shards;
mod support;
mod usage;
mod writing;
