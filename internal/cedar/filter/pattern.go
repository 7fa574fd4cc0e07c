package filter

import (
	"errors"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json"
)

// pattern is the texts between the wildcards of a like.
type pattern []string

// patternOf goes through JSON, since cedar-go shows a pattern's parts in no other way.
func patternOf(p types.Pattern) (pattern, error) {
	text, err := p.MarshalJSON()
	if err != nil {
		return nil, err
	}
	var parts []any
	if err := json.Unmarshal(text, &parts); err != nil {
		return nil, err
	}
	texts := pattern{""}
	for _, part := range parts {
		if object, isText := part.(map[string]any); isText {
			literal, _ := object["Literal"].(string)
			texts[len(texts)-1] += literal
		} else {
			texts = append(texts, "")
		}
	}
	return texts, nil
}

func (n *Node) pattern() pattern {
	p, _ := n.values[0].(pattern)
	return p
}

var (
	likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)
	globEscapes = strings.NewReplacer(`*`, `[*]`, `?`, `[?]`, `[`, `[[]`)
)

var errNoGlob = errors.New("its like has U+FFFD, U+FFFE or U+FFFF, which SQLite's GLOB takes for one character")

func (p pattern) suitsGlob() bool {
	return !strings.ContainsAny(strings.Join(p, ""), "\uFFFD\uFFFE\uFFFF")
}

func (p pattern) like() string { return p.format(likeEscapes, "%") }

func (p pattern) glob() string { return p.format(globEscapes, "*") }

func (p pattern) format(escapes *strings.Replacer, wildcard string) string {
	escaped := make([]string, len(p))
	for i, text := range p {
		escaped[i] = escapes.Replace(text)
	}
	return strings.Join(escaped, wildcard)
}
