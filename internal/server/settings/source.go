package settings

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// source has all that was set, by name, other programs' settings included.
type source map[string]entry

type entry struct {
	value  string
	quoted bool
	// escaped says that the value has "$$", which Compose would have made "$".
	escaped bool
	// at is the zero value for the environment.
	at policyfile.Position
}

// rawEnvFile says that the environment was filled from a .env file whose values
// were passed on as they stand, quotes and comments included.
const rawEnvFile = "RAW_ENV_FILE"

var variableName = regexp.MustCompile(`^\$[A-Z_][A-Z0-9_]*$`)

// readSources lays the environment over the file.
func readSources(path string, known []string) (source, error) {
	given, err := readDotenv(path)
	if err != nil {
		return nil, err
	}
	for _, variable := range os.Environ() {
		name, text, _ := strings.Cut(variable, "=")
		if runtime.GOOS == "windows" {
			name = strings.ToUpper(name)
		}
		given[name] = entry{value: text}
	}
	if r := (reader{lookup: given.lookup}); !r.boolean(rawEnvFile, false) {
		return given, nil
	}
	var mistakes []error
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if text, set := os.LookupEnv(name); set && (slices.Contains(known, name) || strings.HasPrefix(name, openTelemetryPrefix)) {
			line, err := parseDotenv(policyfile.File{Path: rawEnvFile, Text: []byte(name + "=" + text)})
			if refused, ok := errors.AsType[policyfile.Errors](err); ok { // Its line number is not the file's.
				mistakes = append(mistakes, errors.New(refused[0].Message))
			}
			value, literal := line[name].value, strings.HasPrefix(strings.TrimSpace(text), "'")
			if !literal && variableName.MatchString(value) { // As a key, it could be guessed.
				mistakes = append(mistakes, fmt.Errorf("%s is a $VARIABLE, which is not expanded here; write the value out, or put it in single quotes", name))
			}
			given[name] = entry{value: value, quoted: line[name].quoted, escaped: !literal && strings.Contains(value, "$$")}
		}
	}
	return given, errors.Join(mistakes...)
}

func (s source) lookup(name string) (string, bool) {
	found, set := s[name]
	return found.value, set
}

const openTelemetryPrefix = "OTEL_"

func (s source) openTelemetry() map[string]string {
	variables := map[string]string{}
	for name, given := range s {
		if strings.HasPrefix(name, openTelemetryPrefix) {
			variables[name] = strings.TrimSpace(given.value)
		}
	}
	return variables
}

var trailingComment = regexp.MustCompile(`^[^{].*\s(#|//)(\s|\pL|$)|^\s+#`)

// namingSubjects are the settings where stray text would keep a ban from
// matching. Elsewhere it may be meant, as in a secret or a path.
var namingSubjects = []string{"SUBJECT_CLAIMS", "SUBJECT_ID_CLAIM", "ROUTE_SUBJECT_PREFIX"}

// check finds the names and values that would be read as other than they were
// meant. It never quotes a value.
func (s source) check(known []string) (warnings []string, err error) {
	var mistakes []error
	for _, name := range slices.Sorted(maps.Keys(s)) {
		given, where := s[name], name
		inFile := given.at.File != ""
		if inFile {
			where = given.at.String() + ": " + name
		}
		if slices.Contains(known, name) {
			switch stray := given.stray(); {
			case stray == "":
			case slices.Contains(namingSubjects, name):
				mistakes = append(mistakes, fmt.Errorf("%s: the value %s; remove that or, if it is meant, set it in .env in single quotes", where, stray))
			default:
				warnings = append(warnings, fmt.Sprintf("%s: the value %s, and is used as it stands", where, stray))
			}
			continue
		}
		// Beside the right name, a similar one is another program's, or a spare.
		meant := nearest(name, known)
		isSure := meant != "" && isSurelyOurs(name, meant, inFile)
		if meant == "" {
			meant = reworded(name)
		}
		if meant == "" || s[meant].value != "" {
			continue
		}
		message := fmt.Sprintf("%s is not a setting of zentodo; did you mean %s?", where, meant)
		if isSure {
			mistakes = append(mistakes, errors.New(message))
		} else {
			warnings = append(warnings, message)
		}
	}
	return warnings, errors.Join(mistakes...)
}

func (e entry) stray() string {
	switch {
	case e.escaped:
		return `has "$$", which is not read as one "$"`
	case e.quoted:
		return ""
	case startsWithQuote(e.value):
		return "has quotes, which the environment keeps unless " + rawEnvFile + " is true"
	case trailingComment.MatchString(e.value):
		return "seems to end in a comment"
	}
	return policyfile.Stray(e.value)
}
