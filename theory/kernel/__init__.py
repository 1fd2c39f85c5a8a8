"""The trusted core. Only `rules` can make a `Theorem`; docs/trust.md says what that rests on."""
