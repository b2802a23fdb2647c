//! The tests of a `--test` crate, read from the descriptors that `#[test]` generates for libtest.

use rustc_ast::{LitKind, MetaItemInner, MetaItemLit};
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::Attribute;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{DefId, LocalDefId};
use rustc_middle::ty::{Instance, InstanceKind, TyCtxt};
use rustc_span::Symbol;

use super::{Exporter, MANIFEST, SYSTEM_ITEMS, TESTS, child_named, monomorphic};
use crate::arguments::HARNESS_CRATE;
use crate::doctests;
use crate::release::{self, libtest};
use crate::wire::{Fingerprints, Id, Record};

pub struct Test {
    name: String,
    function: Id,
    /// All of the test's record but its fingerprint.
    record: Record,
}

/// `None` unless the crate is made of tests or doctests. One with a `#![test_runner]` is a program, as only
/// that runner knows what its `#[test_case]` items mean.
pub fn harness_function(tcx: TyCtxt<'_>, name: &str) -> Option<DefId> {
    if tcx.sess.is_test_crate() && release::has_test_runner(tcx) {
        return None;
    }
    let harness = tcx.crates(()).iter().find(|&&krate| tcx.crate_name(krate).as_str() == HARNESS_CRATE);
    child_named(tcx, harness?.as_def_id(), name)
}

impl<'tcx> Exporter<'tcx> {
    /// Sorted by name, as libtest runs them. `None` for a program.
    pub(super) fn find_tests(&mut self) -> Option<Vec<Test>> {
        let tcx = self.tcx;
        harness_function(tcx, "main")?;
        let items = || tcx.hir_crate_items(()).free_items().map(|item| item.owner_id.def_id);
        // A generated descriptor lies beside its function, and has the same name. A `#[test_case]` stands alone.
        let place = |item: LocalDefId| (tcx.local_parent(item), tcx.item_name(item));
        let functions: FxHashMap<_, _> = items()
            .filter(|&item| tcx.def_kind(item) == DefKind::Fn)
            .map(|item| (place(item), item))
            .collect();
        // libtest leaves out a test inside a function.
        let is_nameable = |item: LocalDefId| {
            let mut parents =
                std::iter::successors(tcx.opt_local_parent(item), |&it| tcx.opt_local_parent(it));
            parents.all(|parent| tcx.def_kind(parent) == DefKind::Mod)
        };
        let mut tests = Vec::new();
        // The tests within a doctest are run by that doctest.
        let is_doctests = doctests::folder().is_some();
        let is_test = |item: LocalDefId| !is_doctests && release::is_test_descriptor(tcx, item);
        for item in items().filter(|&item| is_test(item) && is_nameable(item)) {
            match self.read_test(item, *functions.get(&place(item)).unwrap_or(&item)) {
                Some(test) => tests.push(test),
                None => _ = tcx.dcx().span_err(tcx.def_span(item), "tsmiri cannot run this kind of test"),
            }
        }
        if is_doctests {
            tests.extend(items().filter_map(|item| self.read_doctest(item)));
        }
        tests.sort_by(|a, b| a.name.cmp(&b.name));
        // A test is run by its name, so the second would never be.
        for pair in tests.windows(2).filter(|pair| pair[0].name == pair[1].name) {
            tcx.dcx().err(format!("tsmiri cannot run two tests that are both named `{}`", pair[0].name));
        }
        Some(tests)
    }

    fn read_test(&mut self, descriptor: LocalDefId, source: LocalDefId) -> Option<Test> {
        let tcx = self.tcx;
        let test = libtest::read_descriptor(tcx, descriptor)?;
        let entry = if test.is_benchmark { self.benchmark_as_test(test.function)? } else { test.function };
        let function = self.function(entry).id;
        let span = tcx.def_ident_span(source).unwrap_or_else(|| tcx.def_span(source));

        let mut record = Record::default();
        record.text(test.name).unhashed(self.spans.shown(span)).link(function);
        record.flag(test.is_ignored).optional_text(test.ignore_reason);
        record.flag(test.should_panic).optional_text(test.expected_panic);
        write_annotations(&mut record, tcx.hir_attrs(tcx.local_def_id_to_hir_id(source)));
        Some(Test { name: test.name.to_owned(), function, record })
    }

    fn benchmark_as_test(&self, benchmark: Instance<'tcx>) -> Option<Instance<'tcx>> {
        let callable = match benchmark.def {
            InstanceKind::ClosureOnceShim { .. } => benchmark.args.type_at(0),
            _ => benchmark.ty(self.tcx, monomorphic()),
        };
        Some(Instance::new_raw(
            harness_function(self.tcx, "run_benchmark")?,
            self.tcx.mk_args(&[callable.into()]),
        ))
    }

    /// A generated `fn() -> Result<(), String>` with `#[tsmiri::doctest(name = "…", ignore, should_panic)]`.
    fn read_doctest(&mut self, item: LocalDefId) -> Option<Test> {
        let tcx = self.tcx;
        let mut annotations = annotations(tcx.hir_attrs(tcx.local_def_id_to_hir_id(item)));
        let Annotation { arguments, .. } = annotations.find(|annotation| annotation.name == "doctest")?;
        let find =
            |wanted: &str| arguments.iter().find(|(key, _)| key.is_some_and(|key| key.as_str() == wanted));
        let name = find("name")?.1?.to_string();
        let function = self.function(Instance::mono(tcx, item.into())).id;

        let mut record = Record::default();
        record.text(&name).unhashed(self.spans.shown(tcx.def_ident_span(item)?)).link(function);
        let reason = find("ignore").and_then(|(_, reason)| reason.as_ref());
        record.flag(find("ignore").is_some()).optional_text(reason.map(Symbol::as_str));
        record.flag(find("should_panic").is_some()).null().index(0);
        Some(Test { name, function, record })
    }

    pub(super) fn write_tests(&mut self, tests: Option<Vec<Test>>, fingerprints: &Fingerprints) {
        let mut record = Record::default();
        record.flag(tests.is_some());
        if let Some(tests) = tests {
            record.index(tests.len());
            for test in tests {
                record.append(test.record).text(&fingerprints.of(&[MANIFEST, SYSTEM_ITEMS, test.function]));
            }
        }
        self.tables.define(TESTS, record);
    }
}

/// An attribute of the tool `tsmiri`. Its arguments are keys and values.
struct Annotation {
    name: String,
    arguments: Vec<(Option<Symbol>, Option<Symbol>)>,
}

fn annotations(attributes: &[Attribute]) -> impl Iterator<Item = Annotation> {
    attributes.iter().filter_map(|attribute| {
        let Attribute::Unparsed(item) = attribute else { return None };
        let path: Vec<_> = item.path.segments.iter().map(Symbol::as_str).collect();
        let name = path.strip_prefix(&["tsmiri"])?.join("::");
        let arguments = match attribute.value_lit() {
            Some(literal) => vec![(None, Some(literal_text(literal)))],
            None => attribute.meta_item_list().unwrap_or_default().iter().map(argument).collect(),
        };
        Some(Annotation { name, arguments })
    })
}

fn write_annotations(record: &mut Record, attributes: &[Attribute]) {
    record.index(annotations(attributes).count());
    for Annotation { name, arguments } in annotations(attributes) {
        record.text(&name).index(arguments.len());
        for (key, value) in &arguments {
            record.optional_text(key.as_ref().map(Symbol::as_str));
            record.optional_text(value.as_ref().map(Symbol::as_str));
        }
    }
}

fn argument(item: &MetaItemInner) -> (Option<Symbol>, Option<Symbol>) {
    match item {
        MetaItemInner::Lit(literal) => (None, Some(literal_text(literal))),
        MetaItemInner::MetaItem(item) => (item.name(), item.name_value_literal().map(literal_text)),
    }
}

fn literal_text(literal: &MetaItemLit) -> Symbol {
    match literal.kind {
        LitKind::Str(unescaped, _) => unescaped,
        _ => literal.symbol,
    }
}
