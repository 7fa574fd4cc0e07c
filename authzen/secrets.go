package authzen

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// shortestKey spares values such as that of "X-Tenant: 1", which would garble
// every reply.
const shortestKey = 6

// secrets are the values of a client's headers, and the keys in them behind a
// scheme such as Bearer. Some PDPs repeat them in their replies.
type secrets struct{ replacer *strings.Replacer }

func newSecrets(headers map[string]string) secrets {
	var spellings, pairs []string
	for _, value := range headers {
		_, key, _ := strings.Cut(value, " ")
		for _, secret := range []string{value, strings.TrimSpace(key)} {
			quoted, _ := jsontext.AppendQuote(nil, secret)
			spellings = append(spellings, secret, string(quoted[1:len(quoted)-1]))
		}
	}
	slices.SortFunc(spellings, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, secret := range spellings {
		if len(secret) >= shortestKey {
			pairs = append(pairs, secret, "[redacted]")
		}
	}
	return secrets{strings.NewReplacer(pairs...)}
}

// hide returns text unchanged where it has no secret. JSON may spell one with
// escapes, such as \u003d for "=", so that is looked at without them too.
func (s secrets) hide(text string) string {
	plain := jsontext.Value(text)
	if plain.Format(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)) == nil {
		if hidden := s.replacer.Replace(string(plain)); hidden != string(plain) {
			return hidden
		}
	}
	return s.replacer.Replace(text)
}

// Redact cuts the values of the client's headers from a text of its PDP's.
func (c *Client) Redact(text string) string { return c.secrets.hide(text) }
