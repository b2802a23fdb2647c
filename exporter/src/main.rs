//! A rustc driver that writes a bundle where rustc would write an executable. See README.md.
#![feature(rustc_private)]

extern crate rustc_abi;
extern crate rustc_ast;
extern crate rustc_codegen_ssa;
extern crate rustc_const_eval;
extern crate rustc_data_structures;
extern crate rustc_driver;
extern crate rustc_feature;
extern crate rustc_hir;
extern crate rustc_incremental;
extern crate rustc_index;
extern crate rustc_interface;
extern crate rustc_macros;
extern crate rustc_middle;
extern crate rustc_serialize;
extern crate rustc_session;
extern crate rustc_span;
extern crate rustc_target;

mod doctests;
mod export;
mod files;
mod release;
mod report_call;
mod wire;

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use rustc_session::EarlyDiagCtxt;
use rustc_session::config::ErrorOutputType;

use crate::release::{arguments, driver, incremental, target_features};
use crate::report_call::report_call;

fn main() -> ExitCode {
    let diagnostics = EarlyDiagCtxt::new(ErrorOutputType::default());
    let mut given = rustc_driver::args::raw_args(&diagnostics).split_off(1);
    let stock_rustc = if given.first().is_some_and(|first| names_rustc(first)) {
        given.remove(0).into()
    } else {
        env::var_os("TSMIRI_RUSTC").unwrap_or_else(|| "rustc".into())
    };
    let expanded = rustc_driver::args::arg_expand_all(&diagnostics, &given);
    if arguments::value_of(&expanded, "--test-run-directory").is_some() {
        report_call("rustdoc-call", &expanded);
        return ExitCode::SUCCESS;
    }
    if arguments::value_of(&expanded, "--target").is_none() {
        return run_stock_rustc(stock_rustc, &given);
    }

    // SAFETY: no other thread has started yet.
    unsafe { env::set_var("RUSTC_BOOTSTRAP", "1") };
    let arguments = arguments::for_target_crate(expanded);
    arguments::remember(&arguments);
    rustc_driver::catch_with_exit_code(|| rustc_driver::run_compiler(&arguments, &mut driver::Driver))
}

/// Cargo hands a wrapper the compiler's path as its first argument.
fn names_rustc(argument: &str) -> bool {
    let name = Path::new(argument).file_name().unwrap_or_default();
    name == "rustc" || name == "rustc.exe"
}

fn run_stock_rustc(rustc: OsString, arguments: &[String]) -> ExitCode {
    let mut command = Command::new(&rustc);
    command.args(arguments);
    #[cfg(unix)]
    let error = std::os::unix::process::CommandExt::exec(&mut command);
    #[cfg(not(unix))]
    let error = match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    };
    eprintln!("error: cannot run {}: {error}", rustc.display());
    ExitCode::FAILURE
}
