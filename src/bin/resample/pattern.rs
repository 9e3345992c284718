//! An output's name with fields in braces, such as `site/{name}-{width}.{ext}`.

use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};

use crate::console::Failure;

#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Name,
    Width,
    Height,
    Extension,
}

const FIELDS: [(&str, Field); 4] =
    [("{name}", Field::Name), ("{width}", Field::Width), ("{height}", Field::Height), ("{ext}", Field::Extension)];

enum Piece {
    Text(OsString),
    Field(Field),
}

pub struct Pattern {
    /// The folders before the first field.
    folder: PathBuf,
    /// Each further folder, and then the file.
    components: Vec<Vec<Piece>>,
}

/// What the fields stand for. Those that a pattern lacks may be anything.
pub struct Values<'a> {
    /// The input's name, after any folders that it was found in.
    pub name: &'a Path,
    pub size: (u32, u32),
    pub extension: &'a str,
}

impl Pattern {
    /// `None` if the name has no braces that mean anything.
    pub fn parse(output: &Path) -> Result<Option<Self>, Failure> {
        let (mut folder, mut components) = (PathBuf::new(), Vec::new());
        for component in output {
            let text = component.to_string_lossy();
            // Some programs put braces in their folders' names.
            let is_a_folder = || folder.join(component).is_dir() && !FIELDS.iter().any(|(name, _)| text.contains(name));
            let has_braces = text.find('{').is_some_and(|start| text[start..].contains('}'));
            if components.is_empty() && (!has_braces || is_a_folder()) {
                folder.push(component);
            } else if !has_braces {
                components.push(vec![Piece::Text(component.into())]);
            } else {
                let text = component.to_str().ok_or("a name with a field must be valid Unicode".to_owned());
                let pieces = text.and_then(pieces);
                components.push(pieces.map_err(|reason| Failure::Usage(format!("{}: {reason}", output.display())))?);
            }
        }
        if components.is_empty() {
            return Ok(None);
        }
        if output.to_string_lossy().ends_with(is_separator) {
            components.push(vec![Piece::Field(Field::Name), Piece::Text(".".into()), Piece::Field(Field::Extension)]);
        }
        Ok(Some(Self { folder, components }))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn has(&self, field: Field) -> bool {
        self.components.iter().any(|pieces| has(pieces, field))
    }

    /// The one path that it stands for, unless it has a field.
    pub fn without_fields(&self) -> Option<PathBuf> {
        let has_field = FIELDS.iter().any(|&(_, field)| self.has(field));
        (!has_field).then(|| self.path(&Values { name: Path::new(""), size: (0, 0), extension: "" }))
    }

    /// The folders that an input was found in are made again, just above the first place that has its name.
    pub fn path(&self, values: &Values<'_>) -> PathBuf {
        let (mut path, mut subfolders) = (self.folder.clone(), values.name.parent());
        for pieces in &self.components {
            path.extend(subfolders.take_if(|_| has(pieces, Field::Name)).into_iter().flatten());
            let mut component = OsString::new();
            for piece in pieces {
                match piece {
                    Piece::Text(text) => component.push(text),
                    Piece::Field(Field::Name) => component.push(values.name.file_stem().unwrap_or_default()),
                    Piece::Field(Field::Width) => component.push(values.size.0.to_string()),
                    Piece::Field(Field::Height) => component.push(values.size.1.to_string()),
                    Piece::Field(Field::Extension) => component.push(values.extension),
                }
            }
            // A file named `...png` has the stem `..`, which must not lead out of the folder.
            path.push(if component == ".." && has(pieces, Field::Name) { "__".into() } else { component });
        }
        path
    }
}

fn has(pieces: &[Piece], wanted: Field) -> bool {
    pieces.iter().any(|piece| matches!(piece, Piece::Field(field) if *field == wanted))
}

/// A doubled brace stands for itself.
fn pieces(mut rest: &str) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    while let Some(start) = rest.find(['{', '}']) {
        pieces.push(Piece::Text(rest[..start].into()));
        rest = &rest[start..];
        let is_doubled = rest.starts_with("{{") || rest.starts_with("}}");
        let Some(end) = rest.find('}').filter(|&end| end > 0 && !is_doubled) else {
            pieces.push(Piece::Text(rest[..1].into()));
            rest = &rest[1 + usize::from(is_doubled)..];
            continue;
        };
        let name;
        (name, rest) = rest.split_at(end + 1);
        let Some(&(_, field)) = FIELDS.iter().find(|(known, _)| *known == name) else {
            return Err(format!(
                "{name} is no field; use {{name}}, {{width}}, {{height}} or {{ext}}, or double a brace to keep it"
            ));
        };
        pieces.push(Piece::Field(field));
    }
    pieces.push(Piece::Text(rest.into()));
    Ok(pieces)
}
