//! Enums that are written as words. One declaration serves JSON, the spec, exports and the console.

pub trait Choices: Copy + Send + Sync + 'static {
    /// Its schema's name in the spec.
    const NAME: &'static str;
    const ALL: &'static [Self];

    fn word(self) -> &'static str;

    /// Reads a word in either letter case.
    fn named(text: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|choice| choice.word().eq_ignore_ascii_case(text.trim()))
    }
}

/// Declares an enum of [`Choices`]. `as "Name"` gives its schema another name than its own.
#[macro_export]
macro_rules! choices {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident $(as $schema:literal)? { $($(#[$doc:meta])* $variant:ident = $word:literal,)* }) => {
        #[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Deserialize, serde::Serialize)]
        $(#[$meta])*
        $visibility enum $name {
            $($(#[$doc])* #[serde(rename = $word)] $variant,)*
        }

        impl $crate::Choices for $name {
            const NAME: &'static str = [$($schema,)? stringify!($name)][0];
            const ALL: &'static [Self] = &[$(Self::$variant,)*];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }
        }

        impl $crate::schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                <Self as $crate::Choices>::NAME.into()
            }

            fn json_schema(_: &mut $crate::schemars::SchemaGenerator) -> $crate::schemars::Schema {
                $crate::schemars::json_schema!({ "type": "string", "enum": [$($word),*] })
            }
        }
    };
}
