//! What stands in for rustdoc, or for the runner of an executable, only says how cargo called it.

use std::env;
use std::fmt::Write;

/// Prints the call as one more of cargo's JSON messages.
pub fn report_call(reason: &str, arguments: &[String]) {
    let directory = env::current_dir().unwrap_or_default();
    let arguments: Vec<_> = arguments.iter().map(|argument| quote(argument)).collect();
    let variables: Vec<_> = env::vars_os()
        .filter_map(|(name, value)| Some(format!("{}:{}", quote(name.to_str()?), quote(value.to_str()?))))
        .collect();
    println!(
        r#"{{"reason":"{reason}","cwd":{},"args":[{}],"env":{{{}}}}}"#,
        quote(&directory.to_string_lossy()),
        arguments.join(","),
        variables.join(",")
    );
}

fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\0'..' ' => _ = write!(quoted, "\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
