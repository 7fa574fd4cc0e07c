// Package syntax reads the text of Cedar files. It parses rules and templates,
// with each mistake at its place, reads files of links, and cuts a rule into the
// passages that its author wrote. It evaluates nothing.
package syntax
