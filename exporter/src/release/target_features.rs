//! The features that a target has by default. rustc asks LLVM for these, which the exporter does without.

use rustc_codegen_ssa::TargetConfig;
use rustc_codegen_ssa::target_features::cfg_target_feature;
use rustc_session::Session;

/// What `rustc --print cfg -Ctarget-cpu=NAME` lists, less the features that others imply.
fn cpu_features(cpu: &str) -> &'static str {
    match cpu {
        "x86-64" | "pentium4" => "fxsr sse2 x87",
        "core2" => "cmpxchg16b fxsr lahfsahf ssse3 x87",
        "penryn" => "cmpxchg16b fxsr lahfsahf sse4.1 x87",
        "x86-64-v2" => "cmpxchg16b fxsr lahfsahf popcnt sse4.2 x87",
        "x86-64-v3" => "avx2 bmi1 bmi2 cmpxchg16b f16c fma fxsr lahfsahf lzcnt movbe popcnt x87 xsave",
        "x86-64-v4" => {
            "avx512bw avx512cd avx512dq avx512vl bmi1 bmi2 cmpxchg16b fxsr lahfsahf lzcnt movbe popcnt x87 xsave"
        }
        "apple-m1" => {
            "aes crc dit dotprod dpb dpb2 fcma fhm flagm flagm2 fp16 frintts jsconv lor lse lse2 neon paca pacg \
             pan pmuv3 ras rcpc rcpc2 rdm sb sha2 sha3 ssbs v8.4a vh"
        }
        "mips64r2" => "fp64",
        _ => "",
    }
}

pub fn target_config(session: &Session) -> TargetConfig {
    let target = &session.target;
    let chosen_cpu = session.opts.cg.target_cpu.as_deref().unwrap_or_default();
    let enabled: Vec<&str> = [cpu_features(&target.cpu), cpu_features(chosen_cpu)]
        .into_iter()
        .flat_map(str::split_whitespace)
        .chain(target.features.split(',').filter_map(|feature| feature.strip_prefix('+')))
        .map(rust_name)
        .chain(target.abi_required_features().required.iter().copied())
        .collect();
    let (target_features, unstable_target_features) =
        cfg_target_feature::<0>(session, |_| Default::default(), |feature| enabled.contains(&feature));
    TargetConfig {
        target_features,
        unstable_target_features,
        has_reliable_f16: true,
        has_reliable_f16_math: true,
        has_reliable_f128: true,
        has_reliable_f128_math: true,
    }
}

/// A target's specification uses LLVM's names.
fn rust_name(feature: &str) -> &str {
    match feature {
        "cx16" => "cmpxchg16b",
        "sahf" => "lahfsahf",
        same => same,
    }
}
