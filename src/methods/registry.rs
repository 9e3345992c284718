//! Turns the list of methods into the `Method` enum. A method that lacks a file, a formula or an entry point does
//! not compile.

macro_rules! methods {
    ($($(#[$default:meta])? $variant:ident = $name:ident, $summary:literal;)+) => {
        $(pub(crate) mod $name;)+

        $crate::choice::choice! {
            /// How a value between pixels is found.
            #[derive(Default)]
            Method "method" { $(#[doc = $summary] $(#[$default])? $variant = stringify!($name),)+ }
        }

        impl Method {
            pub(crate) const fn formula(self) -> formula::Formula {
                match self {
                    $(Self::$variant => $name::FORMULA,)+
                }
            }

            /// The text of the method's WGSL file.
            pub(crate) const fn shader(self) -> &'static str {
                match self {
                    $(Self::$variant => include_str!(concat!("../../shaders/methods/", stringify!($name), ".wgsl")),)+
                }
            }
        }

        $(const _: () = {
            let (shader, is_kernel) = (Method::$variant.shader(), matches!($name::FORMULA, formula::Formula::Kernel(_)));
            let has_formula = !is_kernel || registry::contains(shader, "fn weight(") && registry::contains(shader, "const RADIUS");
            assert!(has_formula, concat!("shaders/methods/", stringify!($name), ".wgsl needs `const RADIUS` and `fn weight`"));
            let has_entry_point = registry::contains(shader, concat!("fn ", stringify!($name), "("));
            assert!(has_entry_point, concat!("name the @compute function of shaders/methods/", stringify!($name), ".wgsl after its file"));
        };)+
    };
}
pub(super) use methods;

/// `str::contains`, for the compiler to run.
pub(super) const fn contains(text: &str, part: &str) -> bool {
    let (text, part, mut start, mut same) = (text.as_bytes(), part.as_bytes(), 0, 0);
    while same < part.len() && start + same < text.len() {
        (start, same) = if text[start + same] == part[same] { (start, same + 1) } else { (start + 1, 0) };
    }
    same == part.len()
}
