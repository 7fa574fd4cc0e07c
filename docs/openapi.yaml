openapi: 3.1.0
info:
  title: zentodo
  version: "1"
  description: >-
    The Todo application and its policy decision point. The other pages in this
    folder give the rules behind each route. Tests hold this file to the router,
    and to the requests and replies of the real binary. An unknown path gets a 404
    and an unknown method a 405, each with an error.
servers:
  - url: http://localhost:8080

paths:
  /users/{id}:
    get:
      tags: [Todo]
      summary: "A user, by PID or e-mail address (can_read_user)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
          headers: {ETag: {description: The stored user's version in quotes, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
    put:
      tags: [Todo]
      summary: "Set a user's roles, or add a user (can_update_user)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
        - {name: If-Match, in: header, description: The user must still have this ETag, schema: {type: string}}
        - {name: If-None-Match, in: header, description: "With *, the user must not exist", schema: {type: string}}
      requestBody:
        required: true
        description: Read as JSON, whatever its Content-Type
        content: {application/json: {schema: {$ref: "#/components/schemas/PersonChange"}}, "*/*": {}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Person"}}}
          headers: {ETag: {description: The stored user's version in quotes, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "409": {$ref: "#/components/responses/Error"}
        "412": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /users:
    get:
      tags: [Todo]
      summary: "The users whom the caller may read, by subject id (can_list_users)"
      security: [{token: []}]
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, default: 1000}}
        - {name: after, in: query, description: From a Link header, schema: {type: string}}
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Person"}}}}
          headers: {Link: {description: The next page while there is one, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /user-resets:
    post:
      tags: [Todo]
      summary: "Go back to the policy folder's version of a user (can_update_user)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      requestBody:
        required: true
        description: Read as JSON, whatever its Content-Type
        content: {application/json: {schema: {type: object, required: [id], additionalProperties: false, properties: {id: {$ref: "#/components/schemas/Name"}}}}, "*/*": {}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "409": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /todos:
    get:
      tags: [Todo]
      summary: "The list, oldest first (can_read_todos)"
      security: [{token: []}]
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, default: 1000}}
        - {name: can, in: query, description: Only the todos on which the caller has this action, schema: {type: string, minLength: 1}}
        - {name: after, in: query, description: From a Link header, schema: {type: string}}
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/ListedTodo"}}}}
          headers: {Link: {description: The next page while there is one, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
    post:
      tags: [Todo]
      summary: "Create a todo, which needs a Title (can_create_todo)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      requestBody:
        required: true
        description: Read as JSON, whatever its Content-Type
        content: {application/json: {schema: {$ref: "#/components/schemas/TodoChange", required: [Title]}}, "*/*": {}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Todo"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /todos/{id}:
    put:
      tags: [Todo]
      summary: "Change the fields that the body names (can_update_todo)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      requestBody:
        required: true
        description: Read as JSON, whatever its Content-Type
        content: {application/json: {schema: {$ref: "#/components/schemas/TodoChange"}}, "*/*": {}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Todo"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
    delete:
      tags: [Todo]
      summary: "Delete a todo (can_delete_todo)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /todos/{id}/editors/{user}:
    put:
      tags: [Todo]
      summary: "Share a todo (can_share_todo)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/Editor"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "409": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
    delete:
      tags: [Todo]
      summary: "Stop sharing a todo with a user (can_share_todo)"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/ID"
        - $ref: "#/components/parameters/Editor"
        - $ref: "#/components/parameters/PDP"
        - $ref: "#/components/parameters/Version"
        - $ref: "#/components/parameters/ExplainDecisions"
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "409": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /pdps:
    get:
      tags: [Todo]
      summary: "The PDPs and payload versions that may be picked"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Choices"}}}
  /access/v1/evaluation:
    post:
      tags: [AuthZEN]
      summary: "One decision"
      security: [{apiKey: []}]
      parameters:
        - $ref: "#/components/parameters/Explain"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Evaluation"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Decision"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /access/v1/evaluations:
    post:
      tags: [AuthZEN]
      summary: "A batch of decisions"
      security: [{apiKey: []}]
      parameters:
        - $ref: "#/components/parameters/Explain"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}
      responses:
        "200":
          description: "The decisions, or one where there were no items"
          content: {application/json: {schema: {anyOf: [{$ref: "#/components/schemas/Decisions"}, {$ref: "#/components/schemas/Decision"}]}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /access/v1/search/subject:
    post:
      tags: [AuthZEN]
      summary: "Who may do this"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SubjectSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /access/v1/search/resource:
    post:
      tags: [AuthZEN]
      summary: "What the subject may do this to"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/ResourceSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /access/v1/search/action:
    post:
      tags: [AuthZEN]
      summary: "What the subject may do to this"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/ActionSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /.well-known/authzen-configuration:
    get:
      tags: [AuthZEN]
      summary: "The endpoints of this PDP"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, required: [policy_decision_point, access_evaluation_endpoint], additionalProperties: {type: string}}}}
  /v1/data/rebac/check:
    post:
      tags: [Relationships]
      summary: "Whether a subject has a permission"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [input], properties: {input: {$ref: "#/components/schemas/RelationshipQuestion", required: [resourceId, subjectId]}}}}}
      responses:
        "200":
          description: "A success or an error, as result.status says"
          content: {application/json: {schema: {$ref: "#/components/schemas/RelationshipReply"}}}
        "401": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/data/rebac/resources:
    post:
      tags: [Relationships]
      summary: "The resources on which a subject has a permission; no resourceId"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [input], properties: {input: {$ref: "#/components/schemas/RelationshipQuestion", required: [subjectId]}}}}}
      responses:
        "200":
          description: "A success or an error, as result.status says"
          content: {application/json: {schema: {$ref: "#/components/schemas/RelationshipReply"}}}
        "401": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/data/rebac/subjects:
    post:
      tags: [Relationships]
      summary: "The subjects that have a permission; no subjectId"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [input], properties: {input: {$ref: "#/components/schemas/RelationshipQuestion", required: [resourceId]}}}}}
      responses:
        "200":
          description: "A success or an error, as result.status says"
          content: {application/json: {schema: {$ref: "#/components/schemas/RelationshipReply"}}}
        "401": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/data/rebac/update:
    post:
      tags: [Relationships]
      summary: "Write relationships, all or none"
      security: [{writeKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [input], properties: {input: {$ref: "#/components/schemas/RelationshipUpdate"}}}}}
      responses:
        "200":
          description: "A success or an error, as result.status says"
          content: {application/json: {schema: {$ref: "#/components/schemas/RelationshipReply"}}}
        "401": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/data/rebac/delete:
    post:
      tags: [Relationships]
      summary: "Delete the relationships that match"
      security: [{writeKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [input], properties: {input: {$ref: "#/components/schemas/RelationshipFilter"}}}}}
      responses:
        "200":
          description: "A success or an error, as result.status says"
          content: {application/json: {schema: {$ref: "#/components/schemas/RelationshipReply"}}}
        "401": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/facts/write:
    post:
      tags: [Facts]
      summary: "Delete, reset, put and patch entities and relationships, all or none"
      security: [{writeKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Change"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, required: [zookie], properties: {zookie: {type: string}, warnings: {type: array, items: {type: string}}}}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "409": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/facts/read:
    post:
      tags: [Facts]
      summary: "A page of stored relationships, entities or remembered deletions"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/FactQuery"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Facts"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/facts/history:
    post:
      tags: [Facts]
      summary: "A page of changes, oldest first"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/HistoryQuery"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "410": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /v1/filter:
    post:
      tags: [Filters]
      summary: "The condition on the rows of your own table that the subject may act on"
      security: [{apiKey: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/FilterRequest"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Filter"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /forward-auth:
    get:
      tags: [Route guard]
      summary: "Decide on a proxy's request. Every other method does the same"
      security: [{token: []}, {}]
      parameters:
        - {name: X-Forwarded-Method, in: header, required: true, schema: {type: string}}
        - {name: X-Forwarded-Uri, in: header, required: true, schema: {type: string}}
      responses:
        "200":
          description: "Allowed"
          headers: {X-Auth-Subject: {description: The id of the subject or anonymous, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /forward-auth/original:
    get:
      tags: [Route guard]
      summary: "Decide on a request to ingress-nginx. Every other method does the same"
      security: [{token: []}, {}]
      parameters:
        - {name: X-Original-Method, in: header, required: true, schema: {type: string}}
        - {name: X-Original-URL, in: header, description: A whole URL, required: true, schema: {type: string}}
      responses:
        "200":
          description: "Allowed"
          headers: {X-Auth-Subject: {description: The id of the subject or anonymous, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /ext-authz/{path}:
    get:
      tags: [Route guard]
      summary: "Decide on a request to Envoy. Takes every method, and decides on that method"
      security: [{token: []}, {}]
      parameters:
        - {name: path, in: path, required: true, description: "The client's path as it was sent, with its slashes", schema: {type: string}}
      responses:
        "200":
          description: "Allowed"
          headers: {X-Auth-Subject: {description: The id of the subject or anonymous, schema: {type: string}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /search/subject:
    post:
      tags: [Search demo]
      summary: "Who may do this, from the picked PDP"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/PDP"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SubjectSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /search/resource:
    post:
      tags: [Search demo]
      summary: "What the subject may do this to, from the picked PDP"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/PDP"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/ResourceSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /search/action:
    post:
      tags: [Search demo]
      summary: "What the subject may do to this, from the picked PDP"
      security: [{token: []}]
      parameters:
        - $ref: "#/components/parameters/PDP"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/ActionSearch"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "501": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /search/explain:
    post:
      tags: [Search demo]
      summary: "One explained decision by the built-in PDP"
      security: [{token: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Evaluation"}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/Decision"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /search/data:
    get:
      tags: [Search demo]
      summary: "The users, records, actions and drive for the drop-downs"
      security: [{token: []}]
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/SampleData"}}}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "503": {$ref: "#/components/responses/Error"}
  /decisions:
    get:
      tags: [Search demo]
      summary: "The caller's latest exchanges with a PDP, newest first"
      security: [{token: []}]
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, required: [decisions], properties: {decisions: {type: array, items: {$ref: "#/components/schemas/Exchange"}}}}}}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
  /playground/files:
    get:
      tags: [Playground]
      summary: "The live policy folder with its test cases, and the starting points that fit it"
      security: [{token: []}]
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/LiveFolder"}}}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "422": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /playground/try:
    post:
      tags: [Playground]
      summary: "Check a draft, run its test cases, compare it with the live policy, and ask both a question"
      description: "The draft is never installed. Over 256 KiB or 200 files is 413, over 2 seconds or 256 MiB is 422, and a flood is 429 with Retry-After."
      security: [{token: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {$ref: "#/components/schemas/DraftResult"}}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "422": {$ref: "#/components/responses/Error"}
        "429": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /playground/download:
    post:
      tags: [Playground]
      summary: "A draft as a zip of the folder policies"
      security: [{token: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}}
      responses:
        "200":
          description: "Success"
          content: {application/zip: {}}
        "400": {$ref: "#/components/responses/Error"}
        "401": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "413": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /demo/.well-known/openid-configuration:
    get:
      tags: [Demo sign-in]
      summary: "OpenID Connect discovery"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true, required: [issuer, authorization_endpoint, token_endpoint, jwks_uri]}}}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
  /demo/keys:
    get:
      tags: [Demo sign-in]
      summary: "The public keys"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true, required: [keys]}}}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
  /demo/authorize:
    get:
      tags: [Demo sign-in]
      summary: "The authorization endpoint, for the code flow with PKCE"
      security: []
      parameters:
        - {name: client_id, in: query, required: true, schema: {type: string}}
        - {name: redirect_uri, in: query, required: true, schema: {type: string}}
        - {name: response_type, in: query, required: true, schema: {type: string}}
        - {name: code_challenge, in: query, required: true, schema: {type: string}}
        - {name: code_challenge_method, in: query, required: true, schema: {type: string}}
        - {name: state, in: query, schema: {type: string}}
        - {name: nonce, in: query, schema: {type: string}}
        - {name: login_hint, in: query, schema: {type: string}}
      responses:
        "200":
          description: "The page of characters"
          content: {text/html: {}}
        "302": {description: With a login_hint the browser goes back with a code}
        "400": {description: A page that names the mistake}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "500": {description: A page that names the fault}
  /demo/token:
    post:
      tags: [Demo sign-in]
      summary: "Exchange a code for tokens"
      security: []
      requestBody:
        required: true
        content: {application/x-www-form-urlencoded: {schema: {type: object, required: [grant_type, client_id, code, code_verifier, redirect_uri], properties: {grant_type: {type: string}, client_id: {type: string}, code: {type: string}, code_verifier: {type: string}, redirect_uri: {type: string}}}}}
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true, required: [token_type, access_token, id_token, expires_in]}}}
        "400": {$ref: "#/components/responses/Error"}
        "403": {$ref: "#/components/responses/Error"}
        "404": {$ref: "#/components/responses/TurnedOff"}
        "500": {$ref: "#/components/responses/Error"}
        "503": {$ref: "#/components/responses/Error"}
  /:
    get:
      tags: [Web app]
      summary: "The Todos page"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /search:
    get:
      tags: [Web app]
      summary: "The Search page"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /people:
    get:
      tags: [Web app]
      summary: "The People page"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /relationships:
    get:
      tags: [Web app]
      summary: "The Relationships page"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /policy:
    get:
      tags: [Web app]
      summary: "The policy playground"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /callback:
    get:
      tags: [Web app]
      summary: "Where the identity provider sends the browser back"
      security: []
      responses:
        "200":
          description: "Success"
          content: {text/html: {}}
  /assets/{name}:
    get:
      tags: [Web app]
      summary: "A script, style sheet, font or icon"
      security: []
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: "Success"
        "404": {$ref: "#/components/responses/Error"}
  /config:
    get:
      tags: [Web app]
      summary: "What the app needs to know before sign-in"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true, required: [issuer, clientId, audience, demoLogin, searchDemo, playground, defaultPdp, defaultVersion, canPickVersion]}}}
  /healthz:
    get:
      tags: [Operation]
      summary: "The process is alive"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, additionalProperties: true, required: [status]}}}
  /readyz:
    get:
      tags: [Operation]
      summary: "The database answers and a policy is loaded"
      security: []
      responses:
        "200":
          description: "Success"
          content: {application/json: {schema: {type: object, required: [status, policy], properties: {status: {const: ok}, policy: {type: string, description: Its digest}}}}}
        "503": {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      tags: [Operation]
      summary: "Prometheus metrics"
      security: [{apiKey: []}]
      responses:
        "200":
          description: "Success"
          content: {text/plain: {}}
        "401": {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, bearerFormat: JWT, description: An access token of the identity provider or the demo issuer}
    apiKey: {type: http, scheme: bearer, description: BUILTIN_PDP_API_KEY}
    writeKey: {type: http, scheme: bearer, description: BUILTIN_PDP_WRITE_KEY where it is set and otherwise the API key}

  parameters:
    ID: {name: id, in: path, required: true, schema: {type: string}}
    Editor: {name: user, in: path, required: true, description: A subject id or e-mail address, schema: {type: string}}
    Explain: {name: explain, in: query, description: "Adds context.reason and context.rules, and where they apply context.unmet and context.ignored", schema: {type: boolean}}
    PDP: {name: X-AuthZEN-PDP, in: header, description: A name from /pdps. Also spelled X_AUTHZEN_PDP., schema: {type: string}}
    Version: {name: X-AuthZEN-Spec-Version, in: header, description: A version from /pdps. Also spelled X_AUTHZEN_SPEC_VERSION., schema: {type: string}}
    ExplainDecisions: {name: X-Explain-Decisions, in: header, description: Keeps the exchanges for /decisions, schema: {type: boolean}}

  responses:
    Error:
      description: What is wrong, and where
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    TurnedOff:
      description: The settings turn this route off
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  # For generated types: an open object says additionalProperties, or it would take
  # no key, and an anyOf beside properties stands in an allOf, or it would take anything.
  schemas:
    Error: {type: object, required: [error], properties: {error: {type: string}}}
    Name: {type: string, minLength: 1, maxLength: 1024}
    Names: {type: array, items: {type: string}}
    TodoChange:
      type: object
      properties:
        Title: {type: string, minLength: 1, maxLength: 1000}
        Completed: {type: boolean}
    Todo:
      type: object
      required: [ID, Title, Completed, OwnerID]
      properties:
        ID: {type: string}
        Title: {type: string}
        Completed: {type: boolean}
        OwnerID: {type: string}
    ListedTodo:
      allOf:
        - {$ref: "#/components/schemas/Todo"}
        - {type: object, required: [CannotUpdate, CannotDelete], properties: {CannotUpdate: {type: boolean}, CannotDelete: {type: boolean}}}
        - description: Only with the built-in PDP, and a policy that has sharing
          properties: {CannotShare: {const: true}, Editors: {$ref: "#/components/schemas/Names"}}
    Person:
      type: object
      required: [subject, attributes, changed, inFolder]
      properties:
        subject: {type: string}
        attributes: {type: object, additionalProperties: true}
        changed: {type: boolean, description: The database overrides the policy folder}
        inFolder: {type: boolean}
        version: {type: string, description: "To send in If-Match, in quotes"}
    PersonChange:
      type: object
      required: [roles]
      additionalProperties: false
      properties:
        roles: {$ref: "#/components/schemas/Names", maxItems: 100}
        name: {type: [string, "null"], maxLength: 254}
        email: {type: [string, "null"], maxLength: 254}
    User:
      type: object
      additionalProperties: true
      description: Every attribute that the policy folder has for the user
      required: [id]
      properties:
        name: {type: string}
        email: {type: string}
        picture: {type: string}
        roles: {$ref: "#/components/schemas/Names"}
    Choices:
      type: object
      required: [pdps, gateways, gatewayPdps]
      properties:
        pdps: {type: object, description: The names for each version, additionalProperties: {$ref: "#/components/schemas/Names"}}
        gateways: {type: object, additionalProperties: {type: string}}
        gatewayPdps: {$ref: "#/components/schemas/Names"}
        builtinPdps: {$ref: "#/components/schemas/Names"}

    Entity:
      type: object
      required: [type]
      properties:
        type: {$ref: "#/components/schemas/Name"}
        id: {$ref: "#/components/schemas/Name"}
        properties: {type: object, additionalProperties: true}
    Named: {required: [name], properties: {name: {$ref: "#/components/schemas/Name"}}}
    Question:
      type: object
      properties:
        subject: {$ref: "#/components/schemas/Entity"}
        action: {type: object, properties: {name: {type: string}, properties: {type: object, additionalProperties: true}}}
        resource: {$ref: "#/components/schemas/Entity"}
        context: {type: object, additionalProperties: true}
    Evaluation:
      allOf:
        - {$ref: "#/components/schemas/Question"}
        - required: [subject, action, resource]
          properties: {subject: {required: [id]}, action: {$ref: "#/components/schemas/Named"}, resource: {required: [id]}}
    Batch:
      allOf:
        - {$ref: "#/components/schemas/Question"}
        - properties:
            evaluations:
              oneOf:
                - {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Question"}}
                - {type: object, maxProperties: 10000, additionalProperties: {$ref: "#/components/schemas/Question"}}
            options:
              type: object
              properties:
                evaluations_semantic: {enum: [execute_all, deny_on_first_deny, permit_on_first_permit]}
    Search:
      allOf:
        - {$ref: "#/components/schemas/Question"}
        - required: [subject, resource]
          properties:
            page: {type: object, properties: {limit: {type: integer, minimum: 0}, token: {type: string}}}
    SubjectSearch: {$ref: "#/components/schemas/Search", required: [action], properties: {action: {$ref: "#/components/schemas/Named"}, resource: {required: [id]}}}
    ResourceSearch: {$ref: "#/components/schemas/Search", required: [action], properties: {action: {$ref: "#/components/schemas/Named"}, subject: {required: [id]}}}
    ActionSearch: {$ref: "#/components/schemas/Search", properties: {resource: {required: [id]}, subject: {required: [id]}}}
    Decision:
      type: object
      required: [decision]
      properties:
        decision: {type: boolean}
        context:
          type: object
          additionalProperties: true
          properties:
            reason: {type: string}
            reason_user: {type: string, description: "The @reason_user of a forbid, where the request would otherwise be allowed. It is fit for an end user."}
            rules: {type: array, items: {type: object, properties: {id: {type: string}, file: {type: string}, line: {type: integer}, text: {type: string}}}}
            path: {$ref: "#/components/schemas/Names"}
            missingContext: {$ref: "#/components/schemas/Names", description: "The parameters of caveats for lack of which this is a no"}
            unmet:
              description: The permits that came closest, each with its first condition that is false or fails
              type: array
              maxItems: 3
              items:
                type: object
                required: [rule, file, line, condition, values, text, offset]
                properties:
                  rule: {type: string}
                  file: {type: string}
                  line: {type: integer}
                  condition: {type: string}
                  offset: {type: integer, description: How many code points of text come before the condition}
                  values: {type: object, additionalProperties: true}
                  absent: {$ref: "#/components/schemas/Names"}
                  error: {type: string}
                  text: {type: string, description: The rule as written. It contains the condition.}
            ignored: {type: array, maxItems: 3, items: {type: string}, description: Keys that stood outside properties}
            error: {type: object, required: [status, message], properties: {status: {type: integer}, message: {type: string}}}
    Decisions:
      type: object
      required: [evaluations]
      properties:
        evaluations:
          oneOf:
            - {type: array, items: {$ref: "#/components/schemas/Decision"}}
            - {type: object, additionalProperties: {$ref: "#/components/schemas/Decision"}}
    Results:
      type: object
      required: [results]
      properties:
        page: {type: object, required: [next_token], properties: {next_token: {type: string}, count: {type: integer}}}
        results: {type: array, items: {type: object, allOf: [{anyOf: [{required: [type, id]}, {required: [name]}]}], properties: {type: {type: string}, id: {type: string}, name: {type: string}}}}

    RelationshipParts:
      type: object
      properties:
        resourceType: {$ref: "#/components/schemas/Name"}
        resourceId: {$ref: "#/components/schemas/Name"}
        subjectType: {$ref: "#/components/schemas/Name"}
        subjectId: {$ref: "#/components/schemas/Name"}
        subjectRelation: {$ref: "#/components/schemas/Name"}
    RelationshipQuestion:
      allOf:
        - {$ref: "#/components/schemas/RelationshipParts"}
        - {required: [resourceType, permission, subjectType], properties: {permission: {$ref: "#/components/schemas/Name"}, zookie: {type: string}, context: {type: [object, "null"], additionalProperties: true, description: "Values for the parameters of caveats"}}}
    RelationshipFilter:
      allOf:
        - {$ref: "#/components/schemas/RelationshipParts"}
        - required: [resourceType, relation]
          dependentRequired: {subjectType: [resourceId], subjectId: [subjectType]}
          properties: {relation: {$ref: "#/components/schemas/Name"}}
    Relationship:
      allOf:
        - {$ref: "#/components/schemas/RelationshipFilter"}
        - required: [resourceId, subjectType, subjectId]
          properties:
            caveat:
              type: object
              required: [name]
              additionalProperties: false
              properties:
                name: {$ref: "#/components/schemas/Name"}
                context: {type: object, additionalProperties: true, description: "Values for some of the caveat's parameters, in at most 25,000 bytes"}
            expiresAt: {type: string, format: date-time, description: The moment from which the relationship no longer counts}
    RelationshipUpdate:
      oneOf:
        - {$ref: "#/components/schemas/Relationship"}
        - {type: object, required: [updates], properties: {updates: {type: array, minItems: 1, maxItems: 10000, items: {$ref: "#/components/schemas/Relationship"}}}}
    RelationshipReply:
      type: object
      required: [result]
      properties:
        result:
          type: object
          required: [status]
          properties:
            status: {enum: [success, error]}
            error: {type: string}
            allow: {type: boolean}
            missingContext: {$ref: "#/components/schemas/Names", description: "The parameters of caveats for lack of which a check is a no"}
            zookie: {type: string}
            policy:
              type: object
              description: The question, and what a look-up found
              properties:
                resourceIds: {$ref: "#/components/schemas/Names"}
                subjectIds: {$ref: "#/components/schemas/Names"}
                excludedSubjectIds: {$ref: "#/components/schemas/Names"}
                metadata: {type: object, required: [resourceCount], properties: {resourceCount: {type: integer}}}

    Ref:
      type: object
      required: [type, id]
      additionalProperties: false
      properties: {type: {$ref: "#/components/schemas/Name"}, id: {$ref: "#/components/schemas/Name"}}
    Refs: {type: array, items: {$ref: "#/components/schemas/Ref"}}
    StoredEntity:
      type: object
      required: [type, id]
      additionalProperties: false
      properties:
        version: {type: string, description: "Changes whenever the entity does. A put ignores it."}
        type: {$ref: "#/components/schemas/Name"}
        id: {$ref: "#/components/schemas/Name"}
        properties: {type: [object, "null"], additionalProperties: true}
        parents: {type: [array, "null"], items: {$ref: "#/components/schemas/Ref"}}
        tags: {type: [object, "null"], additionalProperties: true}
    Selection:
      description: The relationships that have all the fields given. An id needs its type.
      unevaluatedProperties: false
      dependentRequired: {resourceId: [resourceType], subjectId: [subjectType]}
      allOf:
        - {$ref: "#/components/schemas/RelationshipParts"}
        - {properties: {relation: {$ref: "#/components/schemas/Name"}}}
    Change:
      type: object
      description: From 1 to 10,000 items in all
      additionalProperties: false
      allOf:
        - anyOf:
            - {required: [delete], properties: {delete: {minProperties: 1}}}
            - {required: [reset]}
            - {required: [require]}
            - {required: [patch]}
            - {required: [put], properties: {put: {minProperties: 1}}}
      properties:
        delete:
          type: object
          additionalProperties: false
          properties:
            entities: {$ref: "#/components/schemas/Refs"}
            relationships: {type: array, items: {$ref: "#/components/schemas/Selection", minProperties: 1}}
            objects: {$ref: "#/components/schemas/Refs"}
            cascade: {type: array, description: "Relations such as project#org", items: {type: string, pattern: "^.+#.+$"}}
            history: {$ref: "#/components/schemas/Refs"}
        actor: {$ref: "#/components/schemas/Ref"}
        note: {type: string, maxLength: 1024}
        require:
          type: array
          items:
            type: object
            additionalProperties: false
            oneOf: [{required: [relationships, exists]}, {required: [entity, exists]}, {required: [entity, version]}]
            properties:
              relationships: {$ref: "#/components/schemas/Selection", minProperties: 1}
              entity: {$ref: "#/components/schemas/Ref"}
              exists: {type: boolean}
              version: {$ref: "#/components/schemas/Name"}
        patch:
          type: array
          items:
            type: object
            required: [type, id]
            additionalProperties: false
            allOf: [{anyOf: [{required: [set]}, {required: [unset]}]}]
            properties:
              type: {$ref: "#/components/schemas/Name"}
              id: {$ref: "#/components/schemas/Name"}
              set: {type: [object, "null"], additionalProperties: true}
              unset: {type: array, items: {$ref: "#/components/schemas/Name"}}
        reset: {$ref: "#/components/schemas/Refs"}
        put:
          type: object
          additionalProperties: false
          properties:
            entities: {type: array, items: {$ref: "#/components/schemas/StoredEntity"}}
            relationships: {type: array, items: {$ref: "#/components/schemas/Relationship", unevaluatedProperties: false}}
    EntitySelection:
      type: object
      required: [type]
      additionalProperties: false
      properties: {type: {$ref: "#/components/schemas/Name"}, id: {$ref: "#/components/schemas/Name"}}
    FactQuery:
      type: object
      additionalProperties: false
      oneOf: [{required: [relationships]}, {required: [entities]}, {required: [deleted]}]
      properties:
        relationships: {$ref: "#/components/schemas/Selection"}
        entities: {$ref: "#/components/schemas/EntitySelection"}
        deleted: {$ref: "#/components/schemas/EntitySelection"}
        page: {type: object, additionalProperties: false, properties: {limit: {type: integer, minimum: 0}, token: {type: string}}}
    Facts:
      type: object
      required: [page, zookie]
      properties:
        relationships: {type: array, items: {$ref: "#/components/schemas/Relationship", properties: {orphan: {const: true}}}}
        entities: {type: array, items: {$ref: "#/components/schemas/StoredEntity"}}
        deleted: {type: array, items: {$ref: "#/components/schemas/Ref"}}
        page: {type: object, required: [next_token], properties: {next_token: {type: string}}}
        zookie: {type: string}
    HistoryQuery:
      type: object
      additionalProperties: false
      properties:
        object: {$ref: "#/components/schemas/Ref"}
        actor: {$ref: "#/components/schemas/Ref"}
        since: {type: string, format: date-time, description: The first moment that counts}
        until: {type: string, format: date-time, description: The first moment that does not count}
        after: {type: string, description: "A zookie. If any change since then is missing, the reply is a 410."}
        page: {type: object, additionalProperties: false, properties: {limit: {type: integer, minimum: 0}, token: {type: string}}}
    History:
      type: object
      required: [changes, page, zookie]
      properties:
        changes:
          type: array
          items:
            type: object
            required: [time, zookie, change]
            properties:
              time: {type: string, format: date-time}
              zookie: {type: string}
              actor: {$ref: "#/components/schemas/Ref"}
              note: {type: string}
              request_id: {type: string}
              change: {enum: [added, removed, changed]}
              relationship: {$ref: "#/components/schemas/Relationship"}
              entity: {$ref: "#/components/schemas/Ref"}
              before: {type: object, additionalProperties: true, description: "An entity's properties, parents and tags, or a changed relationship's caveat and expiresAt"}
              after: {type: object, additionalProperties: true}
              source: {enum: [relationships.txt, import, delete.history]}
              counts: {type: object, additionalProperties: {type: integer}}
        page: {type: object, required: [next_token], properties: {next_token: {type: string}}}
        zookie: {type: string, description: The next query's after}

    FilterRequest:
      type: object
      required: [subject, action, resource]
      additionalProperties: false
      properties:
        subject: {$ref: "#/components/schemas/Entity", required: [id]}
        action: {type: object, required: [name], properties: {name: {$ref: "#/components/schemas/Name"}, properties: {type: object, additionalProperties: true}}}
        resource: {type: object, required: [type], properties: {type: {$ref: "#/components/schemas/Name"}}}
        context: {type: object, additionalProperties: true}
        table:
          type: object
          required: [dialect, columns]
          additionalProperties: false
          properties:
            dialect: {enum: [postgres, sqlite]}
            columns:
              type: object
              description: "The column of each attribute, and under id that of the resource's id. Null says that no row has the attribute. A key with a dot, such as project.region, is an attribute of a record."
              additionalProperties:
                type: [object, "null"]
                required: [name, type]
                additionalProperties: false
                properties:
                  name: {type: string, description: "May have its table before it, as in e.author"}
                  type: {enum: [string, integer, boolean, strings, uuid, timestamp, decimal], description: "SQLite has no timestamp or decimal. The id is a string, an integer or a uuid."}
    Filter:
      type: object
      required: [decision]
      properties:
        decision: {enum: [always, never, conditional]}
        condition: {$ref: "#/components/schemas/FilterCondition", description: "There where the decision is conditional"}
        sql:
          type: object
          description: "There whenever the request has a table"
          required: [where, args]
          properties:
            where: {type: string, description: "Safe to join with AND. Placeholders are $1, $2, … or ?."}
            args: {type: array, items: {type: [string, integer, boolean]}}
    FilterCondition:
      description: A UCAST tree. docs/filters.md defines each operator.
      oneOf:
        - type: object
          required: [type, operator, value]
          properties:
            type: {enum: [compound]}
            operator: {enum: [and, or]}
            value: {type: array, items: {$ref: "#/components/schemas/FilterCondition"}}
        - type: object
          required: [type, field, operator, value]
          properties:
            type: {enum: [field]}
            field: {type: string, description: "An attribute's key, as in table.columns"}
            operator:
              enum: [exists, eq, ne, in, nin, lt, lte, gt, gte, like, notLike, any, none, all, notAll, only, notOnly, idOf, printable, type]
              description: >-
                idOf holds of a text, or a list of texts, that can be the id of an entity whose type is the value.
                printable holds of a text with no control character.
                type holds of an attribute that has the column type that is the value, and that Cedar can hold.
            value: {description: 'A value, a list of them, or {"field": key} for another attribute. A time is a text, and a decimal is a number.'}
    DraftFiles:
      type: array
      maxItems: 200
      items: {type: object, required: [path, text], properties: {path: {type: string, description: "Inside the folder, with forward slashes"}, text: {type: string}}}
    Draft:
      type: object
      required: [files]
      properties:
        files: {$ref: "#/components/schemas/DraftFiles"}
        question: {description: An evaluation request}
    LiveFolder:
      type: object
      required: [digest, files, starts]
      properties:
        digest: {type: string}
        files: {$ref: "#/components/schemas/DraftFiles"}
        starts:
          type: array
          items: {type: object, additionalProperties: true, required: [id, title, idea, file, line, files, question], properties: {files: {$ref: "#/components/schemas/DraftFiles", description: To lay over the live files}}}
    DraftAnswer:
      oneOf:
        - {type: object, required: [decision], properties: {decision: {type: boolean}, context: {type: object, additionalProperties: true, description: The explanation}}}
        - {$ref: "#/components/schemas/Error"}
    DraftResult:
      type: object
      description: Only problems is there if one of them is an error.
      required: [problems]
      properties:
        problems:
          type: array
          items: {type: object, additionalProperties: true, required: [severity, file, line, column, message], properties: {severity: {enum: [error, warning]}, file: {type: string, description: A dot is the whole folder}, line: {type: integer, description: 0 is the whole file}}}
        cases:
          type: object
          required: [passed, failed]
          properties: {passed: {type: integer}, failed: {type: array, items: {type: object, additionalProperties: true, required: [name, file, line, message]}}}
        changes:
          type: object
          additionalProperties: true
          required: [gained, lost, changed, groups, truncated]
          properties:
            truncated: {type: boolean, description: The groups leave out some of the changes that are counted}
            groups: {type: array, maxItems: 50, description: "Changes for stored facts, then for those that may be written or sent later", items: {type: object, additionalProperties: true, required: [change, text], properties: {change: {enum: [gained, lost, changed]}}}}
            notes: {$ref: "#/components/schemas/Names", description: "Rules that differ for no stored entity, where the type is not writable"}
        answer: {$ref: "#/components/schemas/DraftAnswer"}
        liveAnswer: {$ref: "#/components/schemas/DraftAnswer"}
    SampleData:
      type: object
      required: [users, records, actions, drive, truncated]
      properties:
        users: {type: array, items: {type: object, additionalProperties: true}}
        records: {type: array, items: {type: object, additionalProperties: true}}
        actions: {$ref: "#/components/schemas/Names"}
        drive:
          type: object
          required: [permissions, relationships, truncated]
          properties:
            permissions: {type: object, additionalProperties: {$ref: "#/components/schemas/Names"}}
            relationships: {type: array, items: {$ref: "#/components/schemas/Relationship"}}
            truncated: {type: boolean}
        truncated: {type: boolean}
    Exchange:
      type: object
      required: [id, time, requestId, pdp, path, durationMs, status, request, reply]
      properties:
        id: {type: integer}
        time: {type: string, format: date-time}
        requestId: {type: string}
        pdp: {type: string}
        path: {type: string}
        durationMs: {type: number}
        status: {type: integer, description: 0 where no reply came}
        request: {type: string}
        reply: {type: string}
        error: {type: string}
