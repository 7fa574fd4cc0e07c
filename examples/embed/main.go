// Embed is a Gin application with the PDP inside it. It accepts the tokens of a
// local zentodo. With that running, from the root of the repository:
//
//	go run ./examples/embed &
//	curl -H "Authorization: Bearer $(bin/zentodo token --sub alice)" -X POST localhost:4000/reports/1/publish
package main

import (
	"context"
	"log"
	"net/http"
	"os"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

func main() {
	ctx := context.Background()
	verifier, err := pep.NewVerifier(ctx, pep.VerifierConfig{
		Issuers: []string{"urn:zentodo:demo"}, Audiences: []string{"zentodo"}, JWKSURI: "http://127.0.0.1:8080/demo/keys",
	})
	if err != nil {
		log.Fatal(err)
	}
	decider, err := pdp.New(ctx, pdp.Config{Policies: os.DirFS("examples/embed/policies")})
	if err != nil {
		log.Fatal(err)
	}
	go decider.Watch(ctx, func(err error) { log.Println("the policy changed; error:", err) })

	log.Fatal(routes(&pep.Enforcer{Verifier: verifier, PDP: decider}).Run("127.0.0.1:4000"))
}

func routes(enforce *pep.Enforcer) *gin.Engine {
	router := gin.Default()
	router.GET("/reports/:id", enforce.Require("read", report), func(c *gin.Context) {
		c.JSON(http.StatusOK, gin.H{"report": c.Param("id"), "readBy": pep.CallerOf(c).ID})
	})
	router.POST("/reports/:id/publish", enforce.Require("publish", report), func(c *gin.Context) {
		c.JSON(http.StatusOK, gin.H{"published": c.Param("id")})
	})
	return router
}

// report names the resource. Its author is in policies/report.json; one from
// your database would go in Properties.
func report(c *gin.Context) (authzen.Resource, error) {
	return authzen.Resource{Type: "report", ID: c.Param("id")}, nil
}
