//! The pixels of one page on their way to the resampler.

use crate::Source;
use crate::files::metadata::Metadata;
use crate::files::read::Input;

/// A picture that is to be resampled.
#[derive(Clone, Copy)]
pub(super) struct PageSource<'a> {
    pub source: &'a dyn Source,
    pub input: Option<&'a Input>,
    pub metadata: &'a Metadata,
}

impl<'a> PageSource<'a> {
    pub fn of(input: &'a Input) -> Self {
        Self { source: input, input: Some(input), metadata: input.metadata() }
    }
}

/// A source that is lent, or one that converts another.
pub(super) enum SourceRef<'a> {
    Lent(&'a dyn Source),
    Made(Box<dyn Source + 'a>),
}

impl<'a> std::ops::Deref for SourceRef<'a> {
    type Target = dyn Source + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Lent(source) => *source,
            Self::Made(source) => &**source,
        }
    }
}

impl<'a> SourceRef<'a> {
    pub fn made(source: impl Source + 'a) -> Self {
        Self::Made(Box::new(source))
    }
}

pub(super) fn as_input(source: &dyn Source) -> Option<&Input> {
    source.__as_input()?.downcast_ref()
}
