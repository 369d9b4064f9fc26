//! The help, the man page and the shell completions, made from the definitions of the flags.

use std::io::{self, Write};

use clap_complete::Generator;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::cli::flags::command::Document;
use crate::cli::flags::definition;
use crate::cli::flags::help::{self, ENVIRONMENT, EXAMPLES, EXIT_STATUS, ZSTD_FLAGS};
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::stdout;

const DESCRIPTION: &str = "\
torz compresses each FILE to FILE.torz and keeps the source. A directory becomes one archive of the whole tree. \
Record widths, columns, numbers and timestamps are found from the data. \
Called as untorz it acts as -d, and as torzcat like -dcf. \
A SIZE is a number of bytes with an optional K, M, G or T, all powers of 1024.";

pub fn run(document: Document) -> Outcome {
    let mut stdout = io::BufWriter::new(stdout::Writer);
    let written = match document {
        Document::Help(extent) => stdout.write_all(help::text(extent).as_bytes()),
        Document::ManPage => man_page(&mut stdout),
        Document::Completions(shell) => {
            let mut command = definition::command();
            command.build();
            shell.try_generate(&command, &mut stdout)
        }
    };
    (written.and_then(|()| stdout.flush()))
        .map_err(|cause| Name::of("stdout").cannot("write", &cause))
}

fn man_page(output: &mut dyn Write) -> io::Result<()> {
    let man = Man::new(definition::command().long_about(DESCRIPTION));
    man.render_title(output)?;
    man.render_name_section(output)?;
    // clap's own synopsis would list every flag.
    let mut synopsis = Roff::new();
    synopsis.control("SH", ["SYNOPSIS"]);
    synopsis.text([bold("torz"), roman(" [OPTIONS] [FILE]...")]);
    synopsis.to_writer(output)?;
    man.render_description_section(output)?;
    let mut examples = Roff::new();
    examples.control("SH", ["EXAMPLES"]);
    for (command, effect) in EXAMPLES {
        (examples.control("TP", []).text([bold(command)])).text([roman(effect)]);
    }
    examples.to_writer(output)?;
    man.render_options_section(output)?;

    let mut rest = Roff::new();
    for (heading, text) in [
        ("COMPATIBILITY", ZSTD_FLAGS),
        ("ENVIRONMENT", ENVIRONMENT),
        ("EXIT STATUS", EXIT_STATUS),
    ] {
        rest.control("SH", [heading]).text([roman(text)]);
    }
    rest.to_writer(output)
}
