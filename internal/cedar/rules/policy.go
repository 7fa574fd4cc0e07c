package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/lint"
	"github.com/zentodo/zentodo/internal/cedar/schema"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Policy is a folder's rules and entities. It never changes.
type Policy struct {
	Entities *entity.Folder
	Schema   schema.Schema
	Summary  Summary
	Denials  Denials
	Warnings policyfile.Errors
	// Expected finds the mistakes in entities that are written later.
	Expected *lint.Expected

	ground      Ground
	entityCache *entityCache
	book        *ruleBook
	cache       *valueCache
	// templates decide only through their links, which are in the book.
	templates []*template
	// relations has each rule's, by slot.
	relations map[types.EntityUID]*relation
	// typesWith has, for each name, the types that have it as a relation or permission.
	typesWith map[string][]types.EntityType
}

// Ground is what the rules lie over.
type Ground struct {
	// Bases has the resource types that another engine decides on.
	Bases map[string]*Base
	// Members has the relations and permissions of each type.
	Members map[string][]string
	// Selves has the types whose objects may have a permission on themselves
	// without any relationship.
	Selves []string
	// Writable has the types whose entities may also come from the database.
	Writable []string
	// Relationships serve only to find mistakes in the rules.
	Relationships lint.Relationships
}

// Base is what the rules know of a type's base engine.
type Base struct {
	// Name and At say, in a message, what decides on the type.
	Name string
	At   policyfile.Position
	// Related says that it decides by relationships.
	Related bool
	// Permits says that rules may add to what it allows.
	Permits bool
}

// Load reads rules from the *.cedar files, links from the *.cedarlinks.json
// files and entities from the other *.json files.
// An error is a [policyfile.Errors].
func Load(files []policyfile.File, ground Ground) (*Policy, error) {
	return LoadAfter(nil, files, ground)
}

// LoadAfter is [Load], but shares an earlier policy's entities where their files
// and the schema are unchanged. Only one load at a time may follow a policy.
func LoadAfter(earlier *Policy, files []policyfile.File, ground Ground) (*Policy, error) {
	p := &Policy{ground: ground, relations: map[types.EntityUID]*relation{}, typesWith: map[string][]types.EntityType{}}
	for objectType, names := range ground.Members {
		for _, name := range names {
			p.typesWith[name] = append(p.typesWith[name], types.EntityType(objectType))
		}
	}
	var mistakes policyfile.Errors
	var rules []*rule
	var links, others []policyfile.File
	p.Schema, others = schema.Read(files, &mistakes)
	p.entityCache = loadEntities(files, &p.Schema, earlier, &mistakes)
	p.Entities, p.Warnings = p.entityCache.entities, slices.Clone(p.entityCache.warnings)
	for _, file := range others {
		switch file.Ext() {
		case ".cedar":
			rules = append(rules, p.readRules(file, &mistakes)...)
		case ".json":
			if syntax.IsLinksFile(file) {
				links = append(links, file)
			}
		default:
			mistakes.Add(policyfile.Position{File: file.Path}, "this is neither a .cedar nor a .json file")
		}
	}
	rules = p.link(rules, links, &mistakes)
	namespaces, hidden := newNamespaces(&p.Schema)
	p.book = newRuleBook(rules, p.Entities, namespaces, &mistakes)
	if err := withoutRepeats(mistakes).Err(); err != nil {
		return nil, err
	}
	p.book.declared = p.Schema.Actions()
	p.cache = newValueCache(p.Entities.Size())
	p.Summary, p.Denials = summarize(rules), findDenials(rules)
	p.buildIndexes()
	p.warnOfHiddenRelations()
	p.warnOfHiddenActions(hidden)
	p.warnOfUnlikelyRules(files)
	p.Warnings = withoutRepeats(p.Warnings)
	return p, nil
}

// buildIndexes builds those that plans can use, so that no search waits.
func (p *Policy) buildIndexes() {
	for entityType := range p.Entities.Types() {
		var names []string
		for _, r := range p.book.all {
			if r.principal.admitsType(entityType) {
				names = including(names, r.reads.principal...)
			}
			if r.resource.admitsType(entityType) {
				names = including(names, r.reads.resource...)
			}
		}
		p.Entities.Index(entityType, names)
	}
}

// Claims returns the resource types that the rules' scopes name, each with the
// first rule that does.
func (p *Policy) Claims() map[string]policyfile.Position {
	claims := map[string]policyfile.Position{}
	for _, r := range slices.Backward(p.book.all) {
		if r.resource.entityType != "" {
			claims[string(r.resource.entityType)] = r.position
		}
	}
	return claims
}

// Actions returns the sorted names of the actions in rules that reach a
// resource type, with the members of the action groups among them.
func (p *Policy) Actions(resourceType string) []string {
	entityType, base := types.EntityType(resourceType), p.ground.Bases[resourceType]
	return p.book.actionNames(entityType, func(r *rule) bool { return r.reaches(entityType, base) })
}

// IsActionType reports whether entities of a type are actions.
func IsActionType(name string) bool { return isActionType(types.EntityType(name)) }
