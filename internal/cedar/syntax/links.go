package syntax

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// LinksSuffix ends the name of a file of links.
const LinksSuffix = ".cedarlinks.json"

// Link is one entry of a links file.
type Link struct {
	Offset   int
	Template string
	ID       cedargo.PolicyID
	// Entities are by slot.
	Entities map[string]types.EntityUID
}

// IsLinksFile reports whether a file is for [ReadLinks].
func IsLinksFile(file policyfile.File) bool {
	return strings.HasSuffix(strings.ToLower(file.Path), LinksSuffix)
}

// ReadLinks returns the links that are well formed, and reports the others.
func ReadLinks(s *report.Source) (links []Link) {
	r := jsonfile.NewReader(s)
	if r.IsEmpty() { // It may be all that a failed export left of the bans.
		r.Mistake(0, "the file is empty; write [] for no links")
		return nil
	}
	if r.PeekKind() != jsontext.KindBeginArray {
		r.Finish(r.Refuse("expected an array of links"))
		return nil
	}
	r.Finish(r.Elements(func() error {
		link := Link{Offset: r.Offset()}
		written, err := r.Value()
		if err != nil {
			return err
		}
		if mistake := link.read(written); mistake != nil {
			r.Mistake(link.Offset, "%v", mistake)
		} else {
			links = append(links, link)
		}
		return nil
	}))
	return links
}

func (l *Link) read(written any) error {
	const shape = `a link is an object with "template_id", "link_id" and "args"`
	members, isObject := written.(map[string]any)
	if !isObject {
		return errors.New(shape)
	}
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if key != "template_id" && key != "link_id" && key != "args" {
			return fmt.Errorf("unknown key %.40q; %s", key, shape)
		}
	}
	l.Template, _ = members["template_id"].(string)
	id, _ := members["link_id"].(string)
	args, hasArgs := members["args"].(map[string]any)
	switch {
	case l.Template == "":
		return errors.New(`this link needs a "template_id" that is a string and not empty`)
	case id == "":
		return errors.New(`this link needs a "link_id" that is a string and not empty`)
	case !hasArgs:
		return errors.New(`this link needs "args", an object with an entity for each slot`)
	}
	l.ID, l.Entities = cedargo.PolicyID(id), map[string]types.EntityUID{}
	for _, slot := range slices.Sorted(maps.Keys(args)) {
		text, _ := args[slot].(string)
		l.Entities[slot] = parseEntity(text)
		if l.Entities[slot].IsZero() {
			return fmt.Errorf(`the value of %.40q is not an entity; write it as a string, like "User::\"bob\""`, slot)
		}
	}
	return nil
}

// parseEntity reads an entity as a rule would have it. Anything else gives the zero value.
func parseEntity(text string) types.EntityUID {
	for t := range tokensOf([]byte(text)) {
		if first := text[t.start]; first != '"' && first != ':' && !isWordChar(rune(first)) {
			return types.EntityUID{}
		}
	}
	policies, err := cedargo.NewPolicyListFromBytes("", []byte("permit (principal == "+text+", action, resource);"))
	if err != nil || len(policies) != 1 {
		return types.EntityUID{}
	}
	scope, _ := policies[0].AST().Principal.(ast.ScopeTypeEq)
	return scope.Entity
}
