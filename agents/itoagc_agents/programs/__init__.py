"""The controllers' programs stated plainly in cvxpy: what `solver="cvxpy"` solves.

They are slow, and easy to read and to change. cvxpy takes a second to import, so the controllers
import these modules only when asked to, all but `choice`.
"""
