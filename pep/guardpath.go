package pep

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zentodo/zentodo/authzen"
)

var (
	// needlessEscape is an encoded slash or unreserved character (RFC 3986). Some
	// routers decode these before they choose a route, and some after.
	needlessEscape = regexp.MustCompile(`(?i)%(2[def]|3[0-9]|[46][1-9a-f]|[57][0-9a]|5f|7e)`)
	anyEscape      = regexp.MustCompile(`(?i)%u?[0-9a-f]{2}`)
)

// requestPath is [routePath] for a request that has been parsed.
func requestPath(u *url.URL) (string, error) {
	// EscapedPath alone would hide an encoded slash beside a character that
	// should have been encoded.
	path, err := routePath(cmp.Or(u.RawPath, u.EscapedPath()))
	if err == nil && path != u.Path {
		return "", ambiguousPath("been rewritten in part")
	}
	return path, err
}

// routePath returns the decoded path of a request's target, without the query.
// It refuses a path that an application could read otherwise, and never
// repairs one: the application would still get the original.
func routePath(target string) (string, error) {
	encoded, _, _ := strings.Cut(target, "?")
	path, err := url.PathUnescape(encoded)
	switch {
	case !strings.HasPrefix(encoded, "/"):
		return "", errors.New("the path must start with /")
	case err != nil:
		return "", ambiguousPath("a % that encodes nothing")
	case len(path) > authzen.MaxIDBytes:
		return "", fmt.Errorf("the path is longer than %d bytes", authzen.MaxIDBytes)
	case path != encoded && needlessEscape.MatchString(encoded):
		return "", ambiguousPath("an encoded slash, letter, digit or one of - . _ ~")
	case path != encoded && anyEscape.MatchString(path):
		return "", ambiguousPath("double encoding")
	case strings.ContainsAny(path, `;\?#`):
		return "", ambiguousPath("a semicolon, a backslash, a # or an encoded ?")
	case strings.Contains(encoded, " ") || strings.ContainsFunc(path, unicode.IsControl) || !utf8.ValidString(path):
		return "", ambiguousPath("a bare space, a control character or bytes that are not UTF-8")
	case strings.Contains(path, "//"):
		return "", ambiguousPath("two slashes in a row")
	}
	for segment := range strings.SplitSeq(path, "/") {
		if segment != "" && strings.Trim(segment, ". ") == "" {
			return "", ambiguousPath("a segment of only dots or spaces")
		}
	}
	return path, nil
}

func ambiguousPath(cause string) error {
	return fmt.Errorf("the path could be read in two ways: it has %s", cause)
}
