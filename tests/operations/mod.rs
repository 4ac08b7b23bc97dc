//! Running Holdfast, and working on it.

mod commands;
mod dev;
mod doctor;
mod erasure;
mod hosting;
mod layout;
mod postgres;
mod redis;
mod traces;
