//! A setting is text, wherever a template puts it.

mod common;

use std::{fs, process::Command};

use common::{Folder, assert_refused, expand, seeded};
use proptest::prelude::*;

/// Scripts with a value at `@`, and what they print.
const PLACES: [(&str, &str); 12] = [
    ("printf %s @", "@"),
    ("printf %s '<@>'", "<@>"),
    ("printf %s \"it's @@\"", "it's @@"),
    ("# it's\nprintf %s \"$(printf %s @ \"@\" .)\"", "@@."),
    ("printf %s \"$(case a in a) printf .;; esac)@\" $(( (1) << 1 ))@", ".@2@"),
    ("printf %s \\'@ 'a\\'@", "'@a\\@"),
    ("printf a # @\nprintf b", "ab"),
    ("cat <<EOF\n@\n'@'\nEOF\nprintf %s @", "@\n'@'\n@"),
    ("cat <<'EOF'\n@\nE@\nEOF\nprintf %s @", "@\nE@\n@"),
    ("cat <<EOF\n EOF\n@\nEOF", " EOF\n@\n"),
    ("cat <<-A; cat << \"B C\"\n\t.@\n\tA\n@\nB C\nprintf %s @", ".@\n@\n@"),
    ("cat <<EOF\n$(printf %s @ .)\nEOF", "@.\n"),
];
/// Pieces of a value. Any that ran would make the file `ran`. They are ASCII, because dash drops a
/// high byte that follows the start of a here-document's last word.
const AWKWARD: &str = r#"(\$\(printf x>ran\)|`printf x>ran`|;printf x>ran;|\nprintf x>ran\n|EOF|OF|['"\\\n\t $#()*~a]){0,5}"#;

fn script(place: &str, value: &str) -> Result<String, String> {
    expand("jinja", "f.sh", &(place.replace('@', "{{ config.v }}") + "\n"), value)
}

/// What `script` prints. It must do nothing else.
fn run(script: &str) -> String {
    let folder = Folder::with(&[("f.sh", script)]);
    let output = Command::new("sh").arg("f.sh").current_dir(&folder.0).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{script}\n{output:?}");
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1, "{script}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn one_line_is_taken_everywhere() {
    for value in ["", r#"it's é "$(printf x>ran)" `printf x>ran` \"#] {
        for (place, printed) in PLACES {
            assert_eq!(run(&script(place, value).unwrap()), printed.replace('@', value), "{place}");
        }
    }
}

#[test]
fn a_value_cannot_end_a_here_document() {
    for (line, value) in [("@", "EOF"), ("E@", "OF"), ("EOF@", ""), ("@EOF", "\t")] {
        assert_refused(script(&format!("cat <<-EOF\n{line}\nEOF"), value), "end a here-document");
    }
}

#[test]
fn where_quoting_is_in_doubt_only_a_plain_value_goes() {
    for place in [
        "`: @`",
        "${x:-@}",
        "$(( (1) + @ ))",
        "$'@'",
        "\\@",
        "\"$@\"",
        "\"$(case a in a) : @;; esac)\"",
        "a\\ #@",
        "$(:)#@",
    ] {
        assert_refused(script(place, "a;b"), "cannot be quoted safely");
        assert_eq!(script(place, "5").unwrap().trim_end(), place.replace('@', "5"));
    }
}

#[test]
fn what_a_macro_gives_is_quoted_once() {
    let place = "{% macro m() %}@{% endmacro %}printf %s {{ m() }} {{ '.' ~ m() }}";
    assert_eq!(run(&script(place, "it's").unwrap()), "it's.it's");
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_script_prints_a_value_as_it_is(index in 0..PLACES.len(), value in AWKWARD) {
        let (place, printed) = PLACES[index];
        match script(place, &value) {
            Ok(script) => prop_assert_eq!(run(&script), printed.replace('@', &value)),
            Err(why) => prop_assert!(index >= 6 && (value.contains('\n') || why.contains("here-document")), "{why}"),
        }
    }

    #[test]
    fn a_value_adds_no_line_to_a_config_file(is_mako: bool, value in r#"[a'"$\\ \n\r]{0,4}"#) {
        let (syntax, template) = if is_mako { ("mako", "k ${config['v']}\n") } else { ("jinja", "k {{ config.v }}\n") };
        let expected = (!value.contains(['\n', '\r'])).then(|| format!("k {value}\n"));
        prop_assert_eq!(expand(syntax, "f.conf", template, &value).ok(), expected);
    }
}
