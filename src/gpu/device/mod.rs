//! A wgpu device: how one is chosen and opened, its memory, and its failures. Nothing here knows a picture.

mod adapter;
mod cache;
pub(super) mod error_scopes;
mod guard;
mod memory;
mod open;

pub(crate) use adapter::may_have_hardware;
pub(super) use cache::LruCache;
pub(super) use guard::{check_not_stopped, device_lost, stopped, wait, when_done, with_error_scopes};
pub(super) use memory::{Allocator, LABEL, buffer, copy_stride};
#[cfg(feature = "python")]
pub(crate) use open::HAS_LOADED_DRIVERS;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use open::adapters;
pub(super) use open::{find_adapter, lock_drivers, open_device};
