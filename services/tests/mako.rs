//! The Mako that CORE's services use.

mod common;

use common::{Folder, assert_refused, expand, files, seeded};
use proptest::prelude::*;
use serde_json::json;

fn mako(template: &str) -> Result<String, String> {
    expand("mako", "f.conf", template, "x y")
}

#[test]
fn expressions_give_what_python_would() {
    for (template, expected) in [
        ("${node.name} ${ node.id }", "a 1"),
        ("${config['v']}, ${config.get('other', 'none')}", "x y, none"),
        ("${config['port'] + '1'} ${int(config['port']) + 1} ${config['debug']}", "801 81 0"),
        ("${1 == 1} ${None} ${'on' if config['debug'] == '1' else 'off'}", "True None off"),
        ("${len(node.get_ifaces(control=False))} ${node.get_iface(1).name}", "2 eth1"),
        (
            "${node.ifaces[0].get_ip4().ip} ${str(node.ifaces[0].ip6s[0].cidr)}",
            "10.0.0.1 2001::/64",
        ),
        (
            "${node.get_iface(1).get_ip6() is None} ${node.ifaces[0].get_ip6() is not None}",
            "True True",
        ),
        ("${'-'.join(config['v'].upper().split())} ${ {'k': '}|'}['k'] }", "X-Y }|"),
        (r#"${"a\"}"} ${'loop.index'}"#, "a\"} loop.index"),
    ] {
        assert_eq!(mako(template).as_deref(), Ok(expected), "{template}");
    }
}

#[test]
fn control_lines_and_comments_leave_nothing_behind() {
    let template = "## gone\n% for iface in node.get_ifaces():  # each\n  % if loop.index == 0:\nfirst \\\n  % elif iface.name == '#':\nnever\n  %else:\nthen \\\n  % endif\n${iface.name} ## stays\n% endfor\n%% {{ x }} {% y %} {# z\n% for i, word in enumerate(config['v'].split()):\n${i}${word}\n% endfor";
    let expected = "first eth0 ## stays\nthen eth1 ## stays\n% {{ x }} {% y %} {# z\n0x\n1y\n";
    assert_eq!(mako(template).unwrap(), expected);
    assert_eq!(mako(&template.replace('\n', "\r\n")).unwrap(), expected);
}

#[test]
fn a_script_gets_literals_as_written_and_settings_as_words() {
    let script = expand("mako", "f.sh", r#"ls ${"${HOME}"} ${'$'}{PWD} ${config['v']}"#, "-l  a;b");
    assert_eq!(script.unwrap(), "ls ${HOME} ${PWD} -l 'a;b'");
}

#[test]
fn the_rest_is_refused_with_its_line() {
    let (sum, negations) =
        (format!("${{{}1}}", "1+".repeat(50_000)), format!("% if {}1:", "-".repeat(50_000)));
    for line in [
        "<% x = 1 %>",
        "<%def name='f()'>",
        "</%def>",
        "% while True:",
        "% try:",
        "% endfor",
        "% if:",
        "${node.name | h}",
        "${node.name",
        "${}",
        "${[x for x in 'ab']}",
        "${f'{node.name}'}",
        "${missing}",
        "${node.session.id}",
        "${node.cmd('true')}",
        "${config['other']}",
        "\u{f8e0} 1 \u{f8e1}",
        &sum,
        &negations,
    ] {
        assert_refused(mako(&format!("## one\ntwo \\\n{line}\nfour\n")), "f.conf, line 3: ");
    }
    assert_refused(
        mako(&format!("% if 0:\n{}% endif", "% elif 0:\n".repeat(50_000))),
        "line 202: ",
    );
}

#[test]
fn what_is_just_within_the_limits_renders() {
    let (branches, negations) = ("% elif 0:\n".repeat(200), "-".repeat(200));
    let template = format!(
        "% if 0:\n{branches}% else:\n${{{negations}1}} ${{{}1}}\n% endif",
        "1+".repeat(200)
    );
    assert_eq!(mako(&template).unwrap(), "1 201\n");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn anything_is_rendered_or_refused_with_a_line(template in r#"(\$\{|\}|\n|\n% (if |for x in |else|endif|endfor)|##|<%|node|[-%'"\\|(\[.:1é ]|\PC){0,12}"#) {
        if let Err(why) = mako(&template) {
            prop_assert!(why.contains("f.conf, line "), "{why}");
        }
    }

    #[test]
    fn plain_text_passes_through(text in r#"([a-zé{][-a-z{}#%'"\\ \t]{0,12}[a-z}$]\n{1,2}){0,4}"#) {
        prop_assert_eq!(mako(&text), Ok(text));
    }
}

#[test]
fn settings_are_given_as_they_were_written() {
    let manifest = "version: 1\nname: S\nsyntax: mako\nfiles: [f]\nsettings: {z: {type: float, default: '5'}, a: {type: int, default: '0644'}}";
    let template = "% for value in config.values():\n${value}\n% endfor\n";
    let folder = Folder::with(&[("S/service.yaml", manifest), ("S/templates/f", template)]);
    let rendered = folder.render(json!({"services": ["S"]})).unwrap();
    assert_eq!(files(&rendered), [("f", "5\n0644\n")]);
}
