//! Between a caller's own images, in the caller's encoder. `prepare` plans a job, with the `conversion` between the two
//! formats, and the `composer` lists its tasks by the `route` that the target allows. `live` warps and `mipmaps` bring
//! steps of their own, and a video `frame` takes a plan for each plane. What is `prepared` can be recorded, or bound to
//! other images.

mod composer;
mod conversion;
mod frame;
mod live;
mod mipmaps;
mod prepare;
mod prepared;
mod route;

pub use live::GpuWarp;
pub use prepare::Recorder;
pub use prepared::{Changes, Cost, Prepared};
