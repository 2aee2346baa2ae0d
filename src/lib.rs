#![allow(dead_code, unused_imports)]
mod error; mod grid; mod thermo;
mod linear; mod scheme;
mod case; mod io;
