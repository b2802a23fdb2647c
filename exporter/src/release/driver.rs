//! Hooks into the compiler: no code generation, and a bundle in place of an executable.

use std::path::Path;
use std::{env, fs, process};

use rustc_driver::{Callbacks, Compilation};
use rustc_hir::def_id::LOCAL_CRATE;
use rustc_interface::DEFAULT_QUERY_PROVIDERS;
use rustc_interface::interface::{Compiler, Config};
use rustc_interface::util::DummyCodegenBackend;
use rustc_middle::middle::exported_symbols::ExportedSymbol;
use rustc_middle::ty::TyCtxt;
use rustc_middle::util::Providers;
use rustc_session::Session;
use rustc_session::config::CrateType;
use rustc_session::output::out_filename;
use rustc_span::{Ident, Symbol};

use crate::files::write_whole;
use crate::{arguments, doctests, export, incremental, target_features};

pub struct Driver;

impl Callbacks for Driver {
    fn config(&mut self, config: &mut Config) {
        config.make_codegen_backend = Some(Box::new(|_| {
            let target_config = Box::new(target_features::target_config);
            Box::new(DummyCodegenBackend { target_config_override: Some(target_config) })
        }));
        config.override_queries = Some(override_queries);
        if let Some(folder) = doctests::folder() {
            config.file_loader = Some(Box::new(doctests::Loader(folder)));
        }

        let options = &mut config.opts;
        // When cargo asks which crate types the target has, it must hear the true answer.
        if options.prints.is_empty() && options.crate_types.iter().any(|&kind| kind != CrateType::Executable)
        {
            options.crate_types = vec![CrateType::Rlib];
        }
        // Cargo sets this for build scripts only. Their probes must not find nightly features.
        if env::var_os("CARGO_CFG_TARGET_ARCH").is_some() && env::var_os("CARGO_CRATE_NAME").is_none() {
            options.unstable_features = rustc_feature::UnstableFeatures::Disallow;
        }
    }

    /// Cargo rebuilds a crate when a variable that its dependency file lists has changed.
    fn after_expansion(&mut self, _: &Compiler, tcx: TyCtxt<'_>) -> Compilation {
        let names = [
            is_bundle(tcx).then_some(arguments::FINAL_FLAGS),
            (is_bundle(tcx) || export::is_users_library(tcx)).then_some("TSMIRI_EXPORTER_ID"),
            Some(arguments::SYSROOT),
        ];
        for name in names.into_iter().flatten() {
            let value = env::var(name).ok().map(|value| Symbol::intern(&value));
            tcx.sess.env_depinfo.borrow_mut().insert((Symbol::intern(name), value));
        }
        Compilation::Continue
    }

    fn after_analysis(&mut self, _: &Compiler, tcx: TyCtxt<'_>) -> Compilation {
        let session = tcx.sess;
        if !is_bundle(tcx) {
            if export::is_users_library(tcx) && tcx.dcx().has_errors().is_none() {
                let (path, text) = export::library_coverable(tcx);
                write_or_fail(tcx, &path, text.as_bytes());
            }
            return Compilation::Continue;
        }
        tcx.dcx().emit_stashed_diagnostics();
        tcx.dcx().abort_if_errors();
        let exported = export::export(tcx);
        tcx.dcx().abort_if_errors();

        // Without its keys a bundle only runs more slowly, so a failure is no error.
        if let Some(folder) = env::var_os("TSMIRI_KEYS") {
            let path = Path::new(&folder).join(format!("{}.keys", exported.digest));
            _ = fs::create_dir_all(&folder).and_then(|()| write_whole(&path, &exported.keys));
        }
        let name = tcx.crate_name(LOCAL_CRATE);
        let output = out_filename(session, CrateType::Executable, tcx.output_filenames(()), name);
        write_or_fail(tcx, output.as_path(), &exported.bundle);
        incremental::save(tcx);
        // Freeing the compiler's tables would take a tenth of a small program's time.
        process::exit(i32::from(session.finish_diagnostics().is_some()))
    }
}

fn is_bundle(tcx: TyCtxt<'_>) -> bool {
    tcx.crate_types().contains(&CrateType::Executable) && tcx.sess.opts.output_types.should_link()
}

fn override_queries(_: &Session, providers: &mut Providers) {
    incremental::override_queries(providers);
    providers.queries.registered_tools = |tcx, ()| {
        let mut tools = (DEFAULT_QUERY_PROVIDERS.queries.registered_tools)(tcx, ());
        tools.insert(Ident::from_str("tsmiri"));
        tools
    };
    // Every export reads each library's list, which would otherwise hold all its public functions.
    providers.queries.exported_non_generic_symbols = |tcx, key| {
        let all = (DEFAULT_QUERY_PROVIDERS.queries.exported_non_generic_symbols)(tcx, key);
        tcx.arena.alloc_from_iter(all.iter().copied().filter(|(symbol, _)| {
            matches!(*symbol, ExportedSymbol::NonGeneric(item) if export::is_seen_by_linker(tcx, item))
        }))
    };
}

fn write_or_fail(tcx: TyCtxt<'_>, path: &Path, bytes: &[u8]) {
    if let Err(error) = write_whole(path, bytes) {
        tcx.dcx().fatal(format!("cannot write {}: {error}", path.display()));
    }
}
