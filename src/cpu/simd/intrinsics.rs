//! Macros that write an instruction set's operations as its intrinsics.

/// Defines methods whose bodies use intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident($($input:ident: $type:ty),*) $(-> $output:ty)? $body:block)+) => {$(
        #[inline(always)]
        fn $name(self, $($input: $type),*) $(-> $output)? {
            // SAFETY: `self` exists only where its instructions were detected. The bodies that take an address
            // say why it is valid.
            unsafe { $body }
        }
    )+};
}
pub(super) use intrinsics;
