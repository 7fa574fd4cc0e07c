package schema

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	cedarschema "github.com/cedar-policy/cedar-go/x/exp/schema"
	"github.com/cedar-policy/cedar-go/x/exp/schema/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const maxNesting = 64

var (
	// bracket also matches strings and comments, whose brackets do not count.
	bracket     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|//.*|/\*(?s:.*?)\*/|[\[\]{}<>]`)
	placedError = regexp.MustCompile(`(?s)^.*?(\d+):(\d+): (.*)`)
	quotedName  = regexp.MustCompile(`"(?:\w+::)*([^"]+)"`)
)

// IsFile reports whether a file's name is that of a schema.
func IsFile(name string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".json"), ".cedarschema")
}

// Read adds up the schemas among files, and returns the other files.
func Read(files []policyfile.File, mistakes *policyfile.Errors) (_ Schema, others []policyfile.File) {
	var schemas []policyfile.File
	sum, before := ast.Namespaces{}, len(*mistakes)
	for _, file := range files {
		if !IsFile(file.Path) {
			others = append(others, file)
			continue
		}
		schemas = append(schemas, file)
		if err := add(sum, parse(file, mistakes)); err != nil {
			mistakes.Add(locate(err, file), "%v", err)
		}
	}
	if len(schemas) == 0 || len(*mistakes) > before {
		return Schema{}, others
	}
	if err := checkExpansion(sum); err != nil {
		mistakes.Add(locate(err, schemas...), "%v", err)
		return Schema{}, others
	}
	bare := sum[""]
	delete(sum, "")
	whole, err := resolved.Resolve(&ast.Schema{Entities: bare.Entities, Enums: bare.Enums, Actions: bare.Actions, CommonTypes: bare.CommonTypes, Namespaces: sum})
	if err == nil {
		err = unwrapShapes(whole)
	}
	if err != nil {
		mistakes.Add(locate(err, schemas...), "%v", err)
		return Schema{}, others
	}
	return newSchema(whole), others
}

// parse returns a file's declarations, with those outside any namespace under "".
func parse(file policyfile.File, mistakes *policyfile.Errors) ast.Namespaces {
	if offset := tooDeepAt(file.Text); offset >= 0 {
		mistakes.Add(file.At(offset), "this schema is nested more than %d deep", maxNesting)
		return nil
	}
	if text := string(bytes.TrimSpace(file.Text)); file.Ext() == ".json" && (text == "" || text == "null") {
		mistakes.Add(file.At(0), "the file is empty or null; write {} for no schema")
		return nil
	}
	var parsed cedarschema.Schema
	unmarshal := parsed.UnmarshalCedar
	if file.Ext() == ".json" {
		unmarshal = func(text []byte) error {
			text, err := jsonForParser(text)
			if err != nil {
				return err
			}
			return parsed.UnmarshalJSON(text)
		}
	}
	if err := unmarshal(file.Text); err != nil {
		at, message := locate(err, file), err.Error()
		if offset, cause, ok := jsonfile.SyntaxError(file, err); ok {
			at, message = file.At(offset), cause
		} else if match := placedError.FindStringSubmatch(message); match != nil {
			at.Line, _ = strconv.Atoi(match[1])
			at.Column, _ = strconv.Atoi(match[2])
			message = match[3]
		}
		mistakes.Add(at, "%s", message)
		return nil
	}
	tree := parsed.AST()
	all := ast.Namespaces{"": {Entities: tree.Entities, Enums: tree.Enums, Actions: tree.Actions, CommonTypes: tree.CommonTypes}}
	maps.Copy(all, tree.Namespaces)
	return all
}

// tooDeepAt guards cedar-go's parser, which recurses without a limit.
func tooDeepAt(text []byte) int {
	depth := 0
	for _, match := range bracket.FindAllIndex(text, -1) {
		switch text[match[0]] {
		case '[', '{', '<':
			depth++
			if depth > maxNesting {
				return match[0]
			}
		case ']', '}', '>':
			depth--
		}
	}
	return -1
}

func add(sum, more ast.Namespaces) error {
	var failures []error
	for _, name := range slices.Sorted(maps.Keys(more)) {
		to, from := sum[name], more[name]
		failures = append(failures, merge(&to.Entities, from.Entities), merge(&to.Enums, from.Enums),
			merge(&to.Actions, from.Actions), merge(&to.CommonTypes, from.CommonTypes))
		sum[name] = to
	}
	return errors.Join(failures...)
}

func merge[M ~map[K]V, K ast.Ident | types.String, V any](to *M, from M) error {
	if *to == nil {
		*to = M{}
	}
	for _, name := range slices.Sorted(maps.Keys(from)) {
		if _, taken := (*to)[name]; taken {
			return fmt.Errorf("%q is already declared in another schema", string(name))
		}
		(*to)[name] = from[name]
	}
	return nil
}

// locate finds the last name that an error quotes, for cedar-go gives no place.
func locate(err error, files ...policyfile.File) policyfile.Position {
	for _, name := range slices.Backward(quotedName.FindAllStringSubmatch(err.Error(), -1)) {
		word, err := regexp.Compile(`\b` + regexp.QuoteMeta(name[1]) + `\b`)
		if err != nil {
			continue
		}
		for _, file := range files {
			if found := word.FindIndex(file.Text); found != nil {
				return file.At(found[0])
			}
		}
	}
	return files[0].At(0)
}
