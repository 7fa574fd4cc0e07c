package settings

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// reader gives settings their types, and collects the mistakes. A setting that
// is empty has its default, unless the method says otherwise.
type reader struct {
	lookup   func(name string) (string, bool)
	mistakes []error
	warnings []string
}

func (r *reader) fail(name, format string, args ...any) {
	r.mistakes = append(r.mistakes, fmt.Errorf("%s: %s", name, fmt.Sprintf(format, args...)))
}

// textOrEmpty is for a setting whose empty value means "none".
func (r *reader) textOrEmpty(name, fallback string) string {
	if value, set := r.lookup(name); set {
		return strings.TrimSpace(value)
	}
	return fallback
}

func (r *reader) text(name, fallback string) string {
	if value := r.textOrEmpty(name, ""); value != "" {
		return value
	}
	return fallback
}

func (r *reader) list(name string) []string {
	text := r.text(name, "")
	items := splitList(text)
	if text != "" && len(items) == 0 {
		r.fail(name, "%q names nothing", text)
	} else if strings.HasSuffix(text, ";") {
		r.fail(name, `%q ends in ";", which would be part of its last item`, text)
	}
	return items
}

func splitList(text string) (items []string) {
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

// oneOf defaults to the first of the choices.
func (r *reader) oneOf(name string, choices ...string) string {
	value := strings.ToLower(r.text(name, choices[0]))
	if !slices.Contains(choices, value) {
		r.fail(name, "%q is not one of %s", value, strings.Join(choices, ", "))
	}
	return value
}

func (r *reader) number(name string, fallback, least, most int) int {
	text := r.text(name, strconv.Itoa(fallback))
	value, err := strconv.Atoi(text)
	if err != nil || value < least || value > most {
		r.fail(name, "%q is not a whole number from %d to %d", text, least, most)
	}
	return value
}

func (r *reader) boolean(name string, fallback bool) bool {
	switch text := r.text(name, strconv.FormatBool(fallback)); strings.ToLower(text) {
	case "true", "1", "yes", "on":
		return true
	case "false", "0", "no", "off":
	default:
		r.fail(name, "%q is neither true nor false", text)
	}
	return false
}

func (r *reader) duration(name string, fallback time.Duration) time.Duration {
	text := r.text(name, fallback.String())
	value, err := time.ParseDuration(text)
	if err != nil || value <= 0 {
		r.fail(name, "%q is not a time with its unit, such as 3s or 500ms", text)
	}
	return value
}

// url never quotes the value, which may hold a password.
func (r *reader) url(name string) string {
	text := r.text(name, "")
	if parsed, err := url.Parse(text); text != "" && (err != nil || !isWebURL(parsed)) {
		r.fail(name, "must be a URL that starts with http:// or https://")
	}
	return text
}

func isWebURL(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

const shortestGoodKey = 16

func (r *reader) key(name string) string {
	key := r.text(name, "")
	if strings.ContainsFunc(key, func(c rune) bool { return unicode.IsSpace(c) || unicode.IsControl(c) }) {
		r.fail(name, `must be the key alone, without "Bearer" or any space`)
	}
	if key != "" && utf8.RuneCountInString(key) < shortestGoodKey {
		r.warnings = append(r.warnings, fmt.Sprintf(`%s has under %d characters, and could be guessed; if you wrote a longer one, a shell or Compose may have cut it at a "$"`, name, shortestGoodKey))
	}
	return key
}

// together wants both settings or neither.
func (r *reader) together(one, other string) {
	if r.text(one, "") == "" {
		one, other = other, one
	}
	if r.text(one, "") != "" && r.text(other, "") == "" {
		r.fail(other, "must be set, since %s is", one)
	}
}
