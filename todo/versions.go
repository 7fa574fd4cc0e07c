package todo

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
)

// versionedTeam is a [Team] that can make an update depend on a user's version.
type versionedTeam interface {
	Person(ctx context.Context, subject string) (Person, error)
	UpdateIf(ctx context.Context, subject string, attributes map[string]any, check func(version string) error) (Person, error)
}

// withETag returns a stored user's attributes as of the ETag that it sets.
func (h handlers) withETag(c *gin.Context, subject string, user map[string]any) (map[string]any, error) {
	team, ok := h.team.(versionedTeam)
	if !ok {
		return user, nil
	}
	person, err := team.Person(c.Request.Context(), subject)
	if err != nil || person.Version == "" {
		return user, err
	}
	setETag(c, person)
	return person.Attributes, nil
}

func setETag(c *gin.Context, person Person) {
	if person.Version != "" {
		c.Header("ETag", `"`+person.Version+`"`)
	}
}

// updateIfMatches updates a user, unless If-Match or If-None-Match says not to.
func (h handlers) updateIfMatches(c *gin.Context, subject string, attributes map[string]any) (Person, error) {
	match, err := readETags(c, "If-Match")
	if err != nil {
		return Person{}, err
	}
	noneMatch, err := readETags(c, "If-None-Match")
	if err != nil {
		return Person{}, err
	}
	if match == nil && noneMatch == nil {
		return h.team.Update(c.Request.Context(), subject, attributes)
	}
	team, ok := h.team.(versionedTeam)
	if !ok {
		return Person{}, refusal(http.StatusNotImplemented, "users have no versions here, so If-Match and If-None-Match cannot be honoured")
	}
	return team.UpdateIf(c.Request.Context(), subject, attributes, func(version string) error {
		switch {
		case match != nil && !match.has(version):
			return refusal(http.StatusPreconditionFailed, "If-Match: the user has changed or is gone; read them again")
		case noneMatch.has(version):
			return refusal(http.StatusPreconditionFailed, "If-None-Match: the user exists")
		}
		return nil
	})
}

// eTags are those of a header, in their quotes, or "*".
type eTags []string

// has is false for "", the version of a user who does not exist.
func (tags eTags) has(version string) bool {
	return version != "" && (slices.Contains(tags, "*") || slices.Contains(tags, `"`+version+`"`))
}

// readETags takes a weak tag for the strong one, since a proxy that compresses
// a reply weakens its tag, and the version stays what it was.
func readETags(c *gin.Context, header string) (tags eTags, _ error) {
	for _, line := range c.Request.Header.Values(header) {
		for tag := range strings.SplitSeq(line, ",") {
			tag = strings.TrimPrefix(strings.TrimSpace(tag), "W/")
			if tag != "*" && (len(tag) < 2 || tag[0] != '"' || tag[len(tag)-1] != '"') {
				return nil, refusal(http.StatusBadRequest, "%s must be * or a version in double quotes", header)
			}
			tags = append(tags, tag)
		}
	}
	return tags, nil
}
