//! What a frontend developer uses: the client, its package, the example, and clients from other generators.

mod packed;
mod python;
mod typescript;
