//! The embedded font.

use base64::prelude::*;
use std::collections::BTreeSet;
use std::sync::LazyLock;
use write_fonts::FontBuilder;
use write_fonts::tables::cmap::Cmap;
use write_fonts::types::Tag;

pub const FAMILY: &str = "DejaVu Sans";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Face {
    Regular,
    Italic,
    Bold,
}

impl Face {
    pub const ALL: [Self; 3] = [Self::Regular, Self::Italic, Self::Bold];

    pub fn file(self) -> &'static [u8] {
        match self {
            Self::Regular => dejavu::sans::regular(),
            Self::Italic => dejavu::sans::oblique(),
            Self::Bold => dejavu::sans::bold(),
        }
    }

    fn parsed(self) -> &'static ttf_parser::Face<'static> {
        static FACES: LazyLock<[ttf_parser::Face; 3]> =
            LazyLock::new(|| Face::ALL.map(|face| ttf_parser::Face::parse(face.file(), 0).expect("the embedded font")));
        &FACES[self as usize]
    }

    /// In font sizes; nothing if the font lacks the character.
    pub fn advance(self, c: char) -> Option<f64> {
        let face = self.parsed();
        Some(f64::from(face.glyph_hor_advance(face.glyph_index(c)?)?) / f64::from(face.units_per_em()))
    }

    /// A rule that embeds these glyphs, so that an SVG's text stays text and still needs no system font.
    pub fn css(self, chars: &BTreeSet<char>) -> Option<String> {
        let mut glyphs = subsetter::GlyphRemapper::new();
        let mapping = chars.iter().filter_map(|&c| Some((c, glyphs.remap(self.parsed().glyph_index(c)?.0).into())));
        let characters = Cmap::from_mappings(mapping).ok()?;
        let subset = subsetter::subset(self.file(), 0, &glyphs).ok()?;
        // The subsetter is made for PDF, and leaves out two tables that browsers insist on.
        let mut font = FontBuilder::new();
        font.add_table(&characters).ok()?;
        font.add_raw(Tag::new(b"OS/2"), self.parsed().raw_face().table(ttf_parser::Tag::from_bytes(b"OS/2"))?);
        let tables = ttf_parser::RawFace::parse(&subset, 0).ok()?;
        for record in tables.table_records {
            font.add_raw(Tag::new(&record.tag.to_bytes()), tables.table(record.tag)?);
        }
        let data = BASE64_STANDARD.encode(font.build());
        let variant = ["", "font-style:italic;", "font-weight:bold;"][self as usize];
        Some(format!("@font-face{{font-family:'{FAMILY}';{variant}src:url(data:font/ttf;base64,{data})}}"))
    }
}
