package settings

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/joho/godotenv"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// readDotenv reads a file that need not exist.
func readDotenv(path string) (source, error) {
	raw, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	file, err := policyfile.Decode(path, raw)
	if err != nil {
		return nil, err
	}
	return parseDotenv(file)
}

var (
	assignment  = regexp.MustCompile(`^\s*(?:export\s+)?([A-Za-z_][A-Za-z0-9_.]*)\s*=\s*(.*)$`)
	commentOnly = regexp.MustCompile(`^[^=]*=\s+#`)
)

// dollar stands in for "$" while godotenv reads, since it would take the rest
// of a password for a variable and drop it. Decoded text has no zero byte.
const dollar = "\x00"

// parseDotenv gives godotenv one setting at a time, because its errors have no
// line and quote the rest of the file, keys included.
func parseDotenv(file policyfile.File) (source, error) {
	values := source{}
	var mistakes policyfile.Errors
	lines := strings.Split(string(file.Text), "\n")
	for i := 0; i < len(lines); i++ {
		at := policyfile.Position{File: file.Path, Line: i + 1}
		if line := strings.TrimSpace(lines[i]); line == "" || line[0] == '#' {
			continue
		}
		match := assignment.FindStringSubmatch(lines[i])
		if match == nil {
			mistakes.Add(at, "expected NAME=value")
			continue
		}
		name, text := match[1], match[2]
		if commentOnly.MatchString(lines[i]) {
			text = ""
		}
		value, ok := parseValue(text)
		for !ok && i+1 < len(lines) && !assignment.MatchString(lines[i+1]) { // A quoted value may span lines.
			i++
			text += "\n" + lines[i]
			value, ok = parseValue(text)
		}
		switch earlier := values[name].value; {
		case !ok:
			mistakes.Add(at, "%s has a quote that is not closed, or text after the closing one; put JSON in single quotes", name)
		case strings.HasPrefix(text, "“") || strings.HasPrefix(text, "‘"):
			mistakes.Add(at, "%s has curly quotes; use straight ones", name)
		case strings.Contains(value, "${") && text[0] != '\'':
			mistakes.Add(at, "%s uses ${…}, which is not expanded here; write the value out, or put it in single quotes", name)
		case earlier != "" && earlier != value:
			mistakes.Add(at, "%s is set a second time, to another value", name)
		}
		values[name] = entry{value: value, quoted: startsWithQuote(text), at: at}
	}
	return values, mistakes.Err()
}

func startsWithQuote(text string) bool { return strings.IndexAny(text, `"'`) == 0 }

func parseValue(text string) (value string, ok bool) {
	parsed, err := godotenv.Unmarshal("VALUE=" + strings.ReplaceAll(text, "$", dollar) + "\n")
	return strings.ReplaceAll(parsed["VALUE"], dollar, "$"), err == nil && len(parsed) == 1
}
