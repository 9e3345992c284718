//! Enums whose variants are chosen by name, on the command line and by `parse`.

macro_rules! choice {
    ($(#[$meta:meta])* $kind:ident $what:literal { $($(#[$variant_meta:meta])* $variant:ident = $name:expr,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $kind {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name that is displayed and parsed.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        /// Fails with [`Error::UnknownName`](crate::Error::UnknownName), which lists the valid names.
        impl std::str::FromStr for $kind {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                let unknown = || $crate::Error::UnknownName { what: $what, name: name.into(), valid: vec![$($name),+] };
                Self::ALL.iter().copied().find(|choice| choice.name() == name).ok_or_else(unknown)
            }
        }
    };
}
pub(crate) use choice;
