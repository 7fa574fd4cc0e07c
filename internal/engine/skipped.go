package engine

import (
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// lookalike is a kind of policy, and the signs that a skipped file is meant as it.
type lookalike struct {
	// name is matched in lower case.
	name, text *regexp.Regexp
	advice     string
}

// lookalikes are tried in order, first by name and then by text.
var lookalikes = []lookalike{
	{
		name:   regexp.MustCompile(`\.cedarschema\b`),
		advice: "a Cedar schema is read from *.cedarschema or *.cedarschema.json",
	},
	{
		name:   regexp.MustCompile(`\.cedarlinks\b`),
		text:   regexp.MustCompile(`"template_id"\s*:`),
		advice: "template links are read from *.cedarlinks.json",
	},
	{
		name:   regexp.MustCompile(`\.(rego|fga|polar|xacml|alfa)$`),
		advice: "its language is not supported; rewrite it in Cedar, as a .zed schema or for Casbin",
	},
	{
		name:   regexp.MustCompile(`\.(json[lc5]?|ndjson|jsn|josn|cedarentities)\b|^(users?|groups?|roles?|teams?|entities)\.(ya?ml|toml|xml|txt)$`),
		advice: "entities are read from plain JSON in <type>.json or entities.json",
	},
	{
		name:   regexp.MustCompile(`\.cedar|^(polic(y|ies)|rules?)(\.(txt|rtf|docx?|ya?ml))?$`),
		text:   regexp.MustCompile(`(?m)^\s*(@\w+\(".*"\)\s*)*(permit|forbid)\s*\(\s*principal\b`),
		advice: "Cedar rules are read from plain text in *.cedar",
	},
	{
		name:   regexp.MustCompile(`\.(zed|zaml|authzed)\b`),
		text:   regexp.MustCompile(`(?m)^\s*definition\s+[\w/]+\s*\{`),
		advice: "a relationship schema is read from plain text in *.zed",
	},
	{
		name:   regexp.MustCompile(`^([^.]*[^a-z.])?(relation(ship)?|tuple)s?([^a-z][^.]*)?(\.(te?xt|rtf|docx?|ya?ml|xlsx?)\b|$)`),
		text:   regexp.MustCompile(`(?m)^\s*(- )?[\w/]+:([^\s#]+|".*")#\w+@[\w/]+:\S`),
		advice: "relationships are read only from plain text in relationships.txt, of which each subfolder may have one",
	},
	{
		name:   regexp.MustCompile(`\.conf\b`),
		text:   regexp.MustCompile(`(?m)^\s*\[request_definition\]`),
		advice: "a Casbin model is read from <type>.conf",
	},
	{
		name:   regexp.MustCompile(`\.(csv|tsv|xls[xmb]?|ods|numbers)\b`),
		text:   regexp.MustCompile(`(?m)^\s*"?[pg]\d?"?[,;\t].+[,;\t]`),
		advice: "Casbin rows are read from <type>.csv",
	},
}

var (
	// aboutPolicy are documents and programs, which may well quote policy.
	aboutPolicy = regexp.MustCompile(`^(readme|licen[cs]e|changelog|makefile)\b|:zone\.identifier$|\.(md|rst|adoc|html?|pdf|png|svg|jpe?g|go|sh|py|js|ts|log|sig|sha256)$`)
	// spareCopy is what editors and patch leave beside a file.
	spareCopy = regexp.MustCompile(`(?i)^#(.+)#$|^(.+?)(~|\.~\d+~|\.(bak|orig|old|swp|tmp))$`)
)

// warnOfSkipped names the skipped files that look like policy, since one of
// them may be the one that forbids.
func (l *listing) warnOfSkipped(folder fs.FS, skipped []string) {
	for _, name := range skipped {
		if l.hasOriginalOf(name) {
			continue
		}
		if advice := adviceFor(folder, name); advice != "" {
			l.warnings.Add(policyfile.Position{File: name}, "looks like policy, but is not read: %s. If it is not meant to be in force, move it out of the folder or start its name with a dot", advice)
		}
	}
}

func (l *listing) hasOriginalOf(name string) bool {
	match := spareCopy.FindStringSubmatch(path.Base(name))
	if match == nil {
		return false
	}
	original := path.Join(path.Dir(name), match[1]+match[2])
	return isCaseFile(original) || slices.ContainsFunc(l.files, func(file listedFile) bool { return file.path == original })
}

// adviceFor returns "" for a file that does not look like policy.
func adviceFor(folder fs.FS, name string) string {
	base := strings.ToLower(path.Base(name))
	if isCaseFile(base) || aboutPolicy.MatchString(base) {
		return ""
	}
	for _, kind := range lookalikes {
		if kind.name.MatchString(base) {
			return kind.advice
		}
	}
	text := startOf(folder, name)
	for _, kind := range lookalikes {
		if kind.text != nil && kind.text.Match(text) {
			return kind.advice
		}
	}
	return ""
}

// startOf returns as much of a file's text as every look can afford to read.
func startOf(folder fs.FS, name string) []byte {
	file, err := folder.Open(name)
	if err != nil {
		return nil
	}
	defer file.Close()
	// Errors are no matter: the text before one still shows what the file is.
	raw, _ := io.ReadAll(io.LimitReader(file, 4<<10))
	decoded, _ := policyfile.Decode(name, raw)
	return decoded.Text
}
