//! The C types and constants of the target, from the bindings that its standard library is built on.

use std::collections::BTreeMap;

use rustc_hir::def::{DefKind, Res};
use rustc_hir::def_id::DefId;

use super::{Exporter, SYSTEM_ITEMS, is_in_sysroot, item_at};
use crate::release::{self, library};
use crate::wire::Record;

const WANTED: &str = include_str!("../../system-items.txt");

/// The names in `system-items.txt`. One that ends in `*` is a prefix.
struct Wanted {
    names: Vec<&'static str>,
    prefixes: Vec<&'static str>,
}

impl Wanted {
    fn new() -> Self {
        let words = || WANTED.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
        let mut names: Vec<_> = words().collect();
        names.sort_unstable();
        Wanted { names, prefixes: words().filter_map(|word| word.strip_suffix('*')).collect() }
    }

    fn contains(&self, name: &str) -> bool {
        // The prefix `E*` would also match `EM_386` and hundreds of its kind.
        let is_errno = name.starts_with('E') && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        is_errno
            || self.names.binary_search(&name).is_ok()
            || self.prefixes.iter().any(|prefix| name.starts_with(prefix))
    }
}

impl Exporter<'_> {
    fn bindings(&self) -> Option<DefId> {
        let tcx = self.tcx;
        let (name, path) = library::system_bindings(&tcx.sess.target);
        let mut crates = tcx.crates(()).iter().copied();
        let krate =
            crates.find(|&krate| tcx.crate_name(krate).as_str() == name && is_in_sysroot(tcx, krate))?;
        item_at(tcx, krate, path)
    }

    pub(super) fn write_system_items(&mut self) {
        let (tcx, wanted) = (self.tcx, Wanted::new());
        let (mut types, mut constants) = (BTreeMap::new(), BTreeMap::new());
        for child in self.bindings().map_or(&[][..], |module| tcx.module_children(module)) {
            let (Res::Def(kind, item), name) = (child.res, child.ident.as_str()) else { continue };
            let is_type = matches!(kind, DefKind::Struct | DefKind::Union | DefKind::TyAlias);
            if !(is_type || matches!(kind, DefKind::Const { .. }))
                || !wanted.contains(name)
                || tcx.generics_of(item).count() > 0
            {
                continue;
            }
            let ty = release::type_of(tcx, item);
            if is_type {
                types.insert(name, ty);
            } else if let Some(int) = tcx.const_eval_poly(item).ok().and_then(|it| it.try_to_scalar_int()) {
                constants.insert(name, (int, ty.is_signed()));
            }
        }

        let mut record = Record::default();
        record.index(types.len());
        for (name, ty) in types {
            record.text(name).link(self.type_id(ty));
        }
        record.index(constants.len());
        for (name, (int, is_signed)) in constants {
            record.text(name);
            if is_signed {
                record.signed(int.to_int(int.size()))
            } else {
                record.unsigned(int.to_bits_unchecked())
            };
        }
        self.tables.define(SYSTEM_ITEMS, record);
    }
}
