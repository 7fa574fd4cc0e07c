// Package spelling finds the names in test cases that narrowly miss a policy's.
// A case with such a name is denied whatever the policy says, so it can pass
// for the wrong reason.
package spelling

import (
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Names is a set. Its zero value is empty.
type Names map[string]bool

// Add leaves out the empty name.
func (n *Names) Add(names ...string) {
	if *n == nil {
		*n = Names{}
	}
	for _, name := range names {
		if name != "" {
			(*n)[name] = true
		}
	}
}

// Known is what a policy names.
type Known struct {
	Types Names
	// Subject and Resource have the properties that are read on each, and Read
	// has whatever is read on anything.
	Subject, Resource, Read Names
	// Actions has those of each resource type.
	Actions func(resourceType string) []string
}

// Check takes files of cases in any shape whose lists hold objects with a
// "request". It leaves broken JSON to their reader.
func Check(files []policyfile.File, known Known) policyfile.Errors {
	var warnings policyfile.Errors
	c := checker{Known: known, actions: map[string]Names{}}
	for _, file := range files {
		c.source = report.Source{File: file, Mistakes: &warnings}
		root, err := jsonfile.NewReader(&c.source).Node()
		if err != nil {
			continue
		}
		for _, list := range root.Children {
			for _, written := range list.Children {
				c.checkCase(written)
			}
		}
	}
	_ = warnings.Err() // For its sorting.
	return slices.Compact(warnings)
}

type checker struct {
	Known
	actions     map[string]Names
	source      report.Source
	description string
}

func (c *checker) checkCase(written jsonfile.Node) {
	c.description = written.Get("description").Text
	request := written.Get("request")
	items := request.Get("evaluations").Children
	if len(items) == 0 {
		items = []jsonfile.Node{{}}
	}
	// The items of a batch share its defaults, which get one warning.
	reported := map[int]bool{}
	miss := func(what, name string, offset int, known Names, beside jsonfile.Node) string {
		if name == "" || known[name] || c.source.Full() {
			return name
		}
		meant, ok := near.Miss(name, slices.Collect(maps.Keys(known)))
		if !ok || beside.Get(meant).Key != "" || c.isMeant(name) {
			return name
		}
		if !reported[offset] {
			c.source.Mistake(offset, "the policy does not know the %s %q; did you mean %q? If not, write '%[2]s' in the case's description", what, name, meant)
		}
		reported[offset] = true
		return meant
	}
	properties := func(what string, object jsonfile.Node, known Names) {
		for _, property := range object.Children {
			if !c.Read[property.Key] {
				miss(what, property.Key, property.KeyOffset, known, object)
			}
		}
	}
	for _, item := range items {
		part := func(name string) jsonfile.Node {
			if own := item.Get(name); own.Key != "" {
				return own
			}
			return request.Get(name)
		}
		subjectType, resourceType, action := part("subject").Get("type"), part("resource").Get("type"), part("action").Get("name")
		miss("type", subjectType.Text, subjectType.Offset, c.Types, jsonfile.Node{})
		meantType := miss("type", resourceType.Text, resourceType.Offset, c.Types, jsonfile.Node{})
		miss("action", action.Text, action.Offset, c.actionsOn(meantType), jsonfile.Node{})
		properties("property", part("subject").Get("properties"), c.Subject)
		properties("property", part("resource").Get("properties"), c.Resource)
		properties("property", part("action").Get("properties"), c.Read)
		properties("context key", part("context"), c.Read)
	}
}

// isMeant lets a case test that a wrong spelling is denied.
func (c *checker) isMeant(name string) bool {
	return slices.ContainsFunc([]string{`'`, `"`, "`"}, func(quote string) bool { return strings.Contains(c.description, quote+name+quote) })
}

func (c *checker) actionsOn(resourceType string) Names {
	names, found := c.actions[resourceType]
	if !found {
		names.Add(c.Actions(resourceType)...)
		c.actions[resourceType] = names
	}
	return names
}
