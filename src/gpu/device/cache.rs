//! A cache for what is worth uploading only once.

/// Keeps what was used last, up to a number of bytes.
pub(crate) struct LruCache<T>(Vec<(T, u64)>);

impl<T: Clone> LruCache<T> {
    /// Enough for the tables, or the source, of a bundle of the widest upscale.
    const BYTES: u64 = 32 << 20;
    /// An entry counts as at least this large, so that searching stays quick.
    const LEAST_BYTES: u64 = 128 << 10;

    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn find(&mut self, is_wanted: impl Fn(&T) -> bool) -> Option<T> {
        let index = self.0.iter().rposition(|(entry, _)| is_wanted(entry))?;
        self.0[index..].rotate_left(1);
        self.0.last().map(|(entry, _)| entry.clone())
    }

    /// The newest entry is kept whatever its size.
    pub fn insert(&mut self, entry: T, bytes: u64) {
        while !self.0.is_empty() && bytes + self.0.iter().map(|(_, bytes)| bytes).sum::<u64>() > Self::BYTES {
            self.0.remove(0);
        }
        self.0.push((entry, bytes.max(Self::LEAST_BYTES)));
    }
}
