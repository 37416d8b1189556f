// The replication article. All that it says about a study comes from `data`; see publish/article.py.
#let data = json(bytes(sys.inputs.data))
#let audited = data.studies.filter(study => study.claims.len() > 0)
#let colours = (refuted: rgb("#b2331a"), misprint: rgb("#8a6100"), undecided: luma(90), confirmed: rgb("#00694f"))

#set document(title: data.plain_title, date: none)
#set page(paper: "a4", margin: (x: 2.2cm, y: 2.4cm), numbering: "1")
#set text(font: "New Computer Modern", size: 10pt, lang: "en")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading: set par(justify: false)
#set table(stroke: none, inset: (x: 4pt, y: 3pt))

#let rich(pieces) = for piece in pieces {
  if "maths" in piece { eval("$" + piece.maths + "$") } else { piece.words }
}
#let faint(body) = text(size: 0.9em, fill: luma(70), body)
#let counted(number, noun) = [#number #noun#if number != 1 [s]]

// A formula that is too wide for one line is broken like text.
#let formula(source) = layout(size => {
  let line = eval("$ " + source + " $")
  if measure(line).width <= size.width { block(width: 100%, line) } else {
    pad(left: 1em, par(justify: false, leading: 0.9em, eval("$" + source + "$")))
  }
})

#let ruled(head, cells, ..options) = table(
  ..options,
  table.header(table.hline(stroke: 0.7pt), ..head, table.hline(stroke: 0.4pt)),
  ..cells,
  table.hline(stroke: 0.7pt),
)

#let data-table(entry) = {
  block(sticky: true, above: 1.6em, text(size: 9pt)[*#entry.label.* #rich(entry.caption)])
  set text(size: if entry.head.len() > 7 { 7pt } else { 8pt })
  set par(justify: false)
  align(center, ruled(
    entry.head.map(rich),
    entry.rows.join().map(rich),
    columns: entry.head.len(),
    align: entry.numeric.map(is-numeric => if is-numeric { right } else { left }),
  ))
}

#let claim(entry) = block(
  width: 100%,
  breakable: entry.formulas.len() > 1,
  stroke: (left: 1.5pt + colours.at(entry.verdict)),
  inset: (left: 7pt, y: 2pt),
  above: 1.1em,
  {
    set par(spacing: 0.7em, justify: false)
    block(sticky: true, below: 0.7em)[
      #text(fill: colours.at(entry.verdict), weight: "bold", entry.verdict) #h(0.4em)
      #faint((rich(entry.where), entry.id, entry.basis).filter(part => part not in (none, "")).join[ · ])
    ]
    par(rich(entry.statement))
    if entry.formulas.len() > 0 {
      block(sticky: true, spacing: 0.7em)[_Correction._]
      entry.formulas.map(formula).join()
    } else if rich(entry.correction) not in (none, "") { par[_Correction._ #rich(entry.correction)] }
    par(faint(rich(entry.evidence)))
  },
)

#let proof(entry) = {
  heading(level: 2, rich(entry.title))
  [*Theorem.* #emph(rich(entry.theorem))]
  parbreak()
  if entry.is_complete [_Proof._] else [*A check below did not hold, so this is not a proof.*]
  enum(tight: false, ..entry.steps.map(step => {
    rich(step.text)
    step.formulas.map(formula).join()
    if step.table != none { data-table(step.table) }
    if step.checks.len() > 0 { par(justify: false, faint[Checked by #step.checks.join(", ").]) }
  }))
  if entry.is_complete { align(right, $square$) }
}

#let total(key) = data.studies.map(study => study.at(key).len()).sum(default: 0)
#let verdicts(name) = audited.map(study => study.counts.at(name)).sum(default: 0)

#align(center)[
  #par(justify: false, text(size: 17pt, rich(data.title)))
  #faint[Computed by epiphase #data.version]
]
#pad(x: 1.2cm, y: 0.6em, text(size: 9pt)[
  *Abstract.* We compute #counted(total("figures"), "figure") and #counted(total("tables"), "table") from the equations
  of the models alone.
  #if audited.len() > 0 [
    We check #counted(total("claims"), "claim"), and find #verdicts("confirmed") confirmed,
    #counted(verdicts("misprint"), "misprint"), #verdicts("refuted") refuted and #verdicts("undecided") undecided.
  ]
  #if total("proofs") > 0 [We give #counted(total("proofs"), "proof"), with the algebra checked by machine.]
])
#outline(depth: 2)

#if audited.len() > 0 [
  = Findings
  A _misprint_ is wrong as it stands, but the conclusions that rest on it survive its correction. A _refuted_ claim is
  false with no such remedy. A verdict is _exact_, _enclosed_ by ball arithmetic, or only _numerical_, which is evidence
  and not proof. Each statement is our wording of the text we have, and a wrong symbol may be the transcription's.

  #align(center, text(size: 9pt, ruled(
    ("study", ..colours.keys()),
    audited.map(study => (rich(study.title), ..colours.keys().map(key => str(study.counts.at(key))))).join(),
    columns: 5,
    align: (left, right, right, right, right),
  )))
  #for study in audited.filter(study => study.headlines.len() > 0) {
    heading(level: 2, outlined: false, rich(study.title))
    study.headlines.map(claim).join()
  }
]

#if total("proofs") > 0 [
  = Proofs
  Each step names its checks. They are listed after the verdicts.
  #for study in audited { study.proofs.map(proof).join() }
]

#for study in data.studies {
  pagebreak(weak: true)
  heading(rich(study.title))
  rich(study.source)
  for note in study.notes { block[*Note.* #note] }
  if study.figures.len() > 0 { heading(level: 2)[Figures] }
  for entry in study.figures {
    block(breakable: false, width: 100%, above: 1.6em, {
      layout(size => {
        let natural = measure(image(entry.file))
        align(center, image(entry.file, width: natural.width * calc.min(1, size.width / natural.width, 19cm / natural.height)))
      })
      text(size: 9pt)[*#entry.label.* #rich(entry.caption)]
    })
  }
  if study.tables.len() > 0 { heading(level: 2)[Tables] }
  study.tables.map(data-table).join()
}

#if audited.len() > 0 {
  pagebreak(weak: true)
  heading[Every verdict]
  set text(size: 9pt)
  for study in audited {
    heading(level: 2, rich(study.title))
    study.claims.map(claim).join()
  }
  if total("checks") > 0 { heading(level: 2)[The checks of our own proofs] }
  for study in audited { study.checks.map(claim).join() }
}
