package settings

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/zentodo/zentodo/internal/base/near"
)

// The longer a name is, in letters, the less likely it is that another program
// has one like it.
const (
	// comparedFrom leaves out HOST and PORT.
	comparedFrom       = 6
	oursInFileFrom     = 9
	oursEverywhereFrom = 13
	twoSlipsFrom       = 15
)

var (
	// othersName is what Kubernetes and Docker's links set for each service, a
	// numbered copy, or another of OpenTelemetry's endpoints.
	othersName = regexp.MustCompile(`_(SERVICE_(HOST|PORT.*)|PORT(_\d+_.*)?)$|\d$|^OTEL_EXPORTER_(OTLP_\w+_)?ENDPOINT$`)
	// commonElsewhere are the near misses that are other programs' real names.
	commonElsewhere = []string{
		"DATABASE_URI", "DATABASE_URLS", "POLICY_DIRS", "PUBLIC_URI", "PUBLIC_URLS", "CORS_ORIGIN", "LOGFORMAT",
		"OIDC_CLIENTID", "OIDC_CLIENT_IDS", "TLS_CERTFILE", "TLS_KEYFILE", "TOKEN_TYPES", "token_type",
	}
)

// isSurelyOurs reports whether a near miss should stop start-up. The
// environment is shared with more programs than .env is.
func isSurelyOurs(name, meant string, inFile bool) bool {
	letters := len(strings.Join(wordsOf(meant), ""))
	return !slices.Contains(commonElsewhere, name) && (letters >= oursEverywhereFrom || inFile && letters >= oursInFileFrom)
}

// nearest returns the known name that name is a near miss of, or "".
func nearest(name string, known []string) (meant string) {
	if othersName.MatchString(name) {
		return ""
	}
	words := wordsOf(name)
	if len(words) > 1 && words[0] == "ZENTODO" {
		words = words[1:]
	}
	letters := strings.Join(words, "")
	fewest := len(letters)
	for _, candidate := range known {
		ours := wordsOf(candidate)
		ourLetters := strings.Join(ours, "")
		// PHP_CONFIG and MTLS_KEY_FILE are no slips: a short first word says whose a name is.
		if len(ourLetters) < comparedFrom || len(ours[0]) <= 3 && !strings.HasPrefix(letters, ours[0]) {
			continue
		}
		slips := near.Distance([]byte(letters), []byte(ourLetters))
		isNear := slips <= 1 || len(ourLetters) >= twoSlipsFrom && (slips == 2 || len(words) != len(ours) && near.Distance(words, ours) == 1 && words[0] == ours[0])
		if isNear && slips < fewest {
			meant, fewest = candidate, slips
		}
	}
	return meant
}

// otherWords are other ways to name the settings that grant more where they are
// missing: without them, writes take the read key and the demo's policy serves.
var otherWords = map[string]*regexp.Regexp{
	"BUILTIN_PDP_WRITE_KEY": regexp.MustCompile(`^(ZENTODO|BUILTIN|PDP)+(API)?WRITER?(API)?(KEY|TOKEN|SECRET)$`),
	"POLICY_DIR":            regexp.MustCompile(`^(ZENTODO)?POLIC(Y|IES)(DIR|DIRECTORY|FOLDER|PATH)$`),
}

// reworded returns the setting that name says in other words, or "".
func reworded(name string) string {
	for meant, pattern := range otherWords {
		if pattern.MatchString(strings.Join(wordsOf(name), "")) {
			return meant
		}
	}
	return ""
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToUpper(name), func(char rune) bool { return !unicode.IsLetter(char) && !unicode.IsDigit(char) })
}
